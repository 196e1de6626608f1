import sharp, { type Sharp } from 'sharp';
import { toError } from '../../core/errors.js';
import type { Pixels } from '../../vision/hash.js';
import { DECODE_SECONDS, FAIL_ON, sharpOf } from '../../vision/picture.js';
import { MediaError } from '../media/fetch.js';
import { free } from './free.js';
import { plainJpegSize } from './jpeg.js';
import type { Box, Options } from './options.js';
import { withoutPrivateData } from './private-data.js';

/** The shorter side of the one small copy that the model, the hashes, the blur filter and previews all read. */
export const SMALL_SIDE = 224;
/** That copy of a longer strip is squeezed, to bound its size. */
const MAX_SMALL_RATIO = 8;
const PREVIEW_SIDE = 160;

/** JPEG, PNG, GIF, WebP, AVIF and TIFF. Nothing else is shown to the decoder, bar SVG. */
const RASTER = /^(\xff\xd8\xff|\x89PNG|GIF8|RIFF.{4}WEBP|.{4}ftyp(avi[fs]|m[is]f1)|II[*+]\0|MM\0[*+])/s;

interface Header {
  /** Once it is upright. */
  width: number;
  height: number;
  hasAlpha: boolean;
  /** An RGB JPEG that needs no turning. */
  plain: boolean;
}

/** A downloaded picture, upright and on white. Whatever is wrong with its bytes is a `MediaError`. */
export class Picture {
  readonly width: number;
  readonly height: number;
  #small?: Promise<Pixels>;
  /** Thumbnails that sharp is making, perhaps from the memory of `small()`. */
  #thumbnails = 0;

  private constructor(
    readonly bytes: Buffer,
    private readonly header: Header,
  ) {
    ({ width: this.width, height: this.height } = header);
  }

  /** Reads only the header. */
  static async open(bytes: Buffer): Promise<Picture> {
    const size = plainJpegSize(bytes);
    return new Picture(bytes, size ? { ...size, hasAlpha: false, plain: true } : await headerOf(bytes));
  }

  /** Whether `small()` has the picture's own proportions. */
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

  /** The file to store. A JPEG that needs no change is not encoded again. */
  async file({ resize, format, quality }: Options): Promise<{ data: Buffer; width: number; height: number }> {
    const { width, height, header } = this;
    const shrinksOnly = (resize?.fit ?? 'inside') === 'inside';
    const fits = !resize || (shrinksOnly && width <= resize.width && height <= resize.height);
    const same = format === 'jpeg' && header.plain && fits ? withoutPrivateData(this.bytes) : undefined;
    if (same) return { data: same, width, height };
    const image = fitted(this.#whole(), fits ? undefined : resize);
    // To PNG, a quality means a palette.
    const { data, info } = await orBroken(
      image.toFormat(format, format === 'png' ? {} : { quality }).toBuffer({ resolveWithObject: true }),
    );
    return { data, width: info.width, height: info.height };
  }

  /** A JPEG that fits `box`. */
  async thumbnail(box: Box = { width: PREVIEW_SIDE, height: PREVIEW_SIDE }): Promise<Buffer> {
    const smallServes =
      Math.max(box.width, box.height) <= SMALL_SIDE &&
      Math.min(this.width, this.height) >= SMALL_SIDE &&
      this.isProportionate;
    this.#thumbnails++;
    try {
      const image = smallServes ? sharpOf(await this.small()) : this.#whole();
      return await orBroken(fitted(image, box).jpeg({ quality: 80 }).toBuffer());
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
    // The limit holds the decoder to the size that was checked.
    const image = sharp(this.bytes, { failOn: FAIL_ON, limitInputPixels: this.width * this.height, autoOrient: true })
      .timeout({ seconds: DECODE_SECONDS })
      .toColourspace('srgb');
    return this.header.hasAlpha ? image.flatten({ background: 'white' }) : image;
  }
}

async function headerOf(bytes: Buffer): Promise<Header> {
  if (!RASTER.test(bytes.toString('latin1', 0, 16)) && !isSvg(bytes)) {
    const html = /^\s*</.test(bytes.toString('utf8', 0, 200));
    const what = html ? 'a web page' : bytes.length === 0 ? 'an empty file' : 'no format that can be read';
    throw new MediaError('notImage', `the server sent ${what}`);
  }
  const image = sharp(bytes, { failOn: FAIL_ON, limitInputPixels: false });
  const { format, autoOrient, hasAlpha, channels, orientation = 1 } = await orBroken(image.metadata());
  // The GIF decoder shows as much as it has, with no error.
  if (format === 'gif' && !bytes.subarray(-1024).includes('\0;')) throw new MediaError('broken', 'the file is cut off');
  return { ...autoOrient, hasAlpha, plain: format === 'jpeg' && channels === 3 && orientation === 1 };
}

function fitted(image: Sharp, box?: Box): Sharp {
  if (!box) return image;
  const fit = box.fit ?? 'inside';
  return image.resize(box.width, box.height, { fit, withoutEnlargement: fit === 'inside', background: 'white' });
}

/** Its first element must be `<svg>`: the decoder would also take a web page that has one near its top. */
function isSvg(bytes: Buffer): boolean {
  const start = bytes.toString('utf8', 0, 8192).replace(/<!--[\s\S]*?(-->|$)/g, '');
  return /^\s*<(?!!doctype html)/i.test(start) && /^<(\w+:)?svg$/.test(/<[\w:]+/.exec(start)?.[0] ?? '');
}

function orBroken<Result>(work: Promise<Result>): Promise<Result> {
  return work.catch((cause) => {
    throw new MediaError('broken', toError(cause).message.split('\n')[0], { cause });
  });
}
