import sharp, { type Region, type Sharp } from 'sharp';
import { toError } from '../../core/errors.js';
import type { Bounds } from '../../dataset/format.js';
import { fitted, thumbnailOf } from '../../dataset/thumbnails.js';
import type { Pixels } from '../../vision/hash.js';
import { DECODE_SECONDS, FAIL_ON, sharpOf } from '../../vision/image-input.js';
import type { Box } from '../../vision/measurement.js';
import { isTimeout } from '../../vision/transient.js';
import { MediaError } from '../media/fetch.js';
import { bmpSize, decodeBmp } from './bmp.js';
import { free } from './free.js';
import { lacksEndMarker, plainJpegSize, withEndMarker } from './jpeg.js';
import type { Options } from './options.js';
import { withoutPrivateData } from './private-data.js';

/** The shorter side of the one small copy that the model, the hashes, the blur filter and previews all read. */
export const SMALL_SIDE = 224;
/** That copy of a longer strip is squeezed, to bound its size. */
const MAX_SMALL_RATIO = 8;
const PREVIEW_SIDE = 160;

/** JPEG, PNG, GIF, WebP, AVIF and TIFF. Nothing else is shown to the decoder, bar SVG; BMP has its own. */
const RASTER = /^(\xff\xd8\xff|\x89PNG|GIF8|RIFF.{4}WEBP|.{4}ftyp(avi[fs]|m[is]f1)|II[*+]\0|MM\0[*+])/s;

interface Header {
  /** Once it is upright. */
  width: number;
  height: number;
  hasAlpha: boolean;
  /** An RGB JPEG that needs no turning. */
  plain: boolean;
  isBmp?: boolean;
  /** A JPEG that came with no end marker. Only the decoder's warning tells if more than that is missing. */
  mayBeCut?: boolean;
}

/** A downloaded image, upright and on white. Whatever is wrong with its bytes is a `MediaError`. */
export class DecodedImage {
  readonly width: number;
  readonly height: number;
  #bitmap?: Uint8Array;
  #small?: Promise<Pixels>;
  /** Thumbnails that sharp is making, perhaps from the memory of `small()`. */
  #thumbnails = 0;

  private constructor(
    private readonly bytes: Buffer,
    private readonly header: Header,
  ) {
    ({ width: this.width, height: this.height } = header);
  }

  /** Reads only the header. */
  static async open(served: Buffer): Promise<DecodedImage> {
    const mayBeCut = lacksEndMarker(served);
    const bytes = mayBeCut ? withEndMarker(served) : served;
    const size = plainJpegSize(bytes);
    const header = size ? { ...size, hasAlpha: false, plain: true } : await headerOf(bytes);
    return new DecodedImage(bytes, { ...header, mayBeCut });
  }

  /** The whole image, in a format that sharp reads. */
  async encoded(): Promise<Buffer> {
    return this.header.isBmp ? orBroken(this.#whole().png({ compressionLevel: 1 }).toBuffer()) : this.bytes;
  }

  /** Whether `small()` has the image's own proportions. */
  get isProportionate(): boolean {
    return Math.max(this.width, this.height) <= MAX_SMALL_RATIO * Math.min(this.width, this.height);
  }

  /** Decoding it reads the whole file, and so finds one that is cut off. A JPEG or WebP shrinks as it loads. */
  small(): Promise<Pixels> {
    const scale = SMALL_SIDE / Math.min(this.width, this.height);
    const [width = 0, height = 0] = [this.width, this.height].map((side) =>
      Math.min(Math.round(side * scale), SMALL_SIDE * MAX_SMALL_RATIO),
    );
    const decode = () => this.#whole().resize(width, height, { fit: 'fill' }).raw().toUint8Array();
    this.#small ??= orBroken(decode()).then(({ data }) => ({ data, width, height }));
    return this.#small;
  }

  /** The file to store, cut to `box`. A JPEG that needs no change is not encoded again. */
  async file(
    { resize, format, quality }: Options,
    box?: Box,
  ): Promise<{ data: Buffer; width: number; height: number }> {
    const { width, height, header } = this;
    const shrinksOnly = (resize?.fit ?? 'inside') === 'inside';
    const fits = !resize || (shrinksOnly && width <= resize.width && height <= resize.height);
    const same = format === 'jpeg' && header.plain && fits && !box ? withoutPrivateData(this.bytes) : undefined;
    if (same) return { data: same, width, height };
    const image = fitted(box ? this.#whole().extract(regionOf(box, this)) : this.#whole(), fits ? undefined : resize);
    // To PNG, a quality means a palette.
    const { data, info } = await orBroken(
      image.toFormat(format, format === 'png' ? {} : { quality }).toBuffer({ resolveWithObject: true }),
    );
    return { data, width: info.width, height: info.height };
  }

  /** A JPEG that fits `box`. */
  async thumbnail(box: Bounds = { width: PREVIEW_SIDE, height: PREVIEW_SIDE }): Promise<Buffer> {
    const smallServes =
      Math.max(box.width, box.height) <= SMALL_SIDE &&
      Math.min(this.width, this.height) >= SMALL_SIDE &&
      this.isProportionate;
    this.#thumbnails++;
    try {
      const image = smallServes ? sharpOf(await this.small()) : this.#whole();
      return await orBroken(thumbnailOf(image, box));
    } finally {
      this.#thumbnails--;
    }
  }

  /** Frees the pixels that `small()` gave, once its callers are done with them. A later call decodes them again. */
  release(): void {
    if (this.#thumbnails > 0) return;
    this.#small?.then(({ data }) => free(data)).catch(() => {});
    this.#small = undefined;
  }

  #whole(): Sharp {
    const { width, height, isBmp, mayBeCut } = this.header;
    if (isBmp) this.#bitmap ??= decodeBmp(this.bytes);
    // The limit holds the decoder to the size that was checked.
    const input = this.#bitmap
      ? sharp(this.#bitmap, { raw: { width, height, channels: 4 } })
      : sharp(this.bytes, {
          failOn: mayBeCut ? 'warning' : FAIL_ON,
          limitInputPixels: width * height,
          autoOrient: true,
        });
    const image = input.timeout({ seconds: DECODE_SECONDS }).toColourspace('srgb');
    return this.header.hasAlpha ? image.flatten({ background: 'white' }) : image;
  }
}

async function headerOf(bytes: Buffer): Promise<Header> {
  const bitmap = bmpSize(bytes);
  if (bitmap) return { ...bitmap, hasAlpha: true, plain: false, isBmp: true };
  if (!RASTER.test(bytes.toString('latin1', 0, 16)) && !isSvg(bytes)) {
    const html = /^\s*</.test(bytes.toString('utf8', 0, 200));
    const what = html ? 'a web page' : bytes.length === 0 ? 'an empty file' : 'no format that can be read';
    throw new MediaError('notImage', `the server sent ${what}`);
  }
  const image = sharp(bytes, { failOn: FAIL_ON, limitInputPixels: false });
  const { format, autoOrient, hasAlpha, channels, orientation = 1 } = await orBroken(image.metadata());
  // The GIF decoder shows as much as it has, unless it is told to mind. A browser does not miss the last byte.
  if (format === 'gif' && !bytes.subarray(-1024).includes('\0;')) {
    await orBroken(sharp(Buffer.concat([bytes, Buffer.from(';')]), { failOn: 'truncated' }).metadata());
  }
  return { ...autoOrient, hasAlpha, plain: format === 'jpeg' && channels === 3 && orientation === 1 };
}

function regionOf([x, y, across, down]: Box, { width, height }: DecodedImage): Region {
  const [left, top] = [Math.min(width - 1, Math.round(x * width)), Math.min(height - 1, Math.round(y * height))];
  const within = (length: number, room: number): number => Math.max(1, Math.min(room, Math.round(length)));
  return { left, top, width: within(across * width, width - left), height: within(down * height, height - top) };
}

/** Its first element must be `<svg>`: the decoder would also take a web page that has one near its top. */
function isSvg(bytes: Buffer): boolean {
  const start = bytes.toString('utf8', 0, 8192).replace(/<!--[\s\S]*?(-->|$)/g, '');
  return /^\s*<(?!!doctype html)/i.test(start) && /^<(\w+:)?svg$/.test(/<[\w:]+/.exec(start)?.[0] ?? '');
}

function orBroken<Result>(work: Promise<Result>): Promise<Result> {
  return work.catch((cause) => {
    throw new MediaError(isTimeout(cause) ? 'timeout' : 'broken', toError(cause).message.split('\n')[0], { cause });
  });
}
