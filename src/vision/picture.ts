import sharp, { type Sharp } from 'sharp';
import type { Pixels } from './hash.js';

/** Encoded bytes, RGB pixels, or a sharp pipeline with no `resize` of its own. A pipeline is cloned, never consumed. */
export type PictureInput = Uint8Array | Pixels | Sharp;

/** The default, failing on a warning, refuses many files that every browser shows. */
export const FAIL_ON = 'error';
export const DECODE_SECONDS = 20;

const isPixels = (picture: PictureInput): picture is Pixels => 'data' in picture;

export const sharpOf = ({ data, width, height }: Pixels): Sharp => sharp(data, { raw: { width, height, channels: 3 } });

function pipelineOf(picture: PictureInput): Sharp {
  if (picture instanceof Uint8Array) return sharp(picture, { failOn: FAIL_ON });
  if (!isPixels(picture)) return picture.clone();
  return sharpOf(picture);
}

/** The picture as a person sees it: upright, on white and in sRGB. */
export function asSeen(picture: PictureInput): Sharp {
  return pipelineOf(picture)
    .timeout({ seconds: DECODE_SECONDS })
    .autoOrient()
    .flatten({ background: '#fff' })
    .toColourspace('srgb');
}

/**
 * Rows of RGB bytes: of the centre crop (`cover`), or of the whole picture squeezed to fit (`fill`). A crop that needs
 * no resizing is copied to `crop`.
 */
export async function pixelsOf(
  picture: PictureInput,
  { width, height }: { width: number; height: number },
  fit: 'cover' | 'fill',
  crop: Uint8Array = new Uint8Array(width * height * 3),
): Promise<Uint8Array> {
  if (fit === 'cover' && isPixels(picture) && Math.min(picture.width - width, picture.height - height) === 0) {
    const [left, top] = [(picture.width - width + 1) >> 1, (picture.height - height + 1) >> 1];
    for (let row = 0; row < height; row++) {
      const start = ((top + row) * picture.width + left) * 3;
      crop.set(picture.data.subarray(start, start + width * 3), row * width * 3);
    }
    return crop;
  }
  return asSeen(picture).resize(width, height, { fit }).removeAlpha().raw({ depth: 'uchar' }).toBuffer();
}
