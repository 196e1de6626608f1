import sharp, { type Sharp } from 'sharp';
import type { Pixels } from './hash.js';
import type { Picture } from './verdict.js';

const isPixels = (picture: Picture): picture is Pixels => 'data' in picture;

function pipelineOf(picture: Picture): Sharp {
  if (picture instanceof Uint8Array) return sharp(picture, { failOn: 'error' });
  if (!isPixels(picture)) return picture.clone();
  return sharp(picture.data, { raw: { width: picture.width, height: picture.height, channels: 3 } });
}

/** The picture as a person sees it: upright, on white and in sRGB. */
export function asSeen(picture: Picture): Sharp {
  return pipelineOf(picture).autoOrient().flatten({ background: '#fff' }).toColourspace('srgb');
}

/**
 * Rows of RGB bytes: of the centre crop (`cover`), or of the whole picture squeezed to fit (`fill`). A crop that needs
 * no resizing is copied to `crop`.
 */
export async function pixelsOf(
  picture: Picture,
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
