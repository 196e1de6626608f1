import sharp, { type Sharp } from 'sharp';
import type { Pixels } from './hash.js';

/** Encoded bytes, RGB pixels, or a sharp pipeline with no `resize` of its own. A pipeline is cloned, never consumed. */
export type ImageInput = Uint8Array | Pixels | Sharp;

/** The default, failing on a warning, refuses many files that every browser shows. */
export const FAIL_ON = 'error';
export const DECODE_SECONDS = 20;

const isPixels = (image: ImageInput): image is Pixels => 'data' in image;

export const sharpOf = ({ data, width, height }: Pixels): Sharp => sharp(data, { raw: { width, height, channels: 3 } });

function pipelineOf(image: ImageInput): Sharp {
  if (image instanceof Uint8Array) return sharp(image, { failOn: FAIL_ON });
  if (!isPixels(image)) return image.clone();
  return sharpOf(image);
}

/** The image as a person sees it: upright, on white and in sRGB. */
export function asSeen(image: ImageInput): Sharp {
  return pipelineOf(image)
    .timeout({ seconds: DECODE_SECONDS })
    .autoOrient()
    .flatten({ background: '#fff' })
    .toColourspace('srgb');
}

/**
 * Rows of RGB bytes: of the centre crop (`cover`), or of the whole image squeezed to fit (`fill`). A crop that needs
 * no resizing is copied to `crop`.
 */
export async function pixelsOf(
  image: ImageInput,
  { width, height }: { width: number; height: number },
  fit: 'cover' | 'fill',
  crop: Uint8Array = new Uint8Array(width * height * 3),
): Promise<Uint8Array> {
  if (fit === 'cover' && isPixels(image) && Math.min(image.width - width, image.height - height) === 0) {
    const [left, top] = [(image.width - width + 1) >> 1, (image.height - height + 1) >> 1];
    for (let row = 0; row < height; row++) {
      const start = ((top + row) * image.width + left) * 3;
      crop.set(image.data.subarray(start, start + width * 3), row * width * 3);
    }
    return crop;
  }
  return asSeen(image).resize(width, height, { fit }).removeAlpha().raw({ depth: 'uchar' }).toBuffer();
}
