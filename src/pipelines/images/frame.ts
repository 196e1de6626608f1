import type { Bounds, Size, StoredFile } from '../../dataset/format.js';
import type { Box, Detection } from '../../vision/measurement.js';

/** What a stored file shows of its original, and at what size. */
export interface Frame extends Pick<StoredFile, 'width' | 'height' | 'crop'> {
  /** Of the original's pixels. */
  scale: number;
}

const WHOLE: Box = [0, 0, 1, 1];
const rounded = (box: number[]): Box => box.map((share) => Math.round(share * 1e4) / 1e4) as Box;

/** The file that cutting an image to `box` and then fitting it to `resize` gives. */
export function frameOf(original: Size, [x, y, across, down]: Box = WHOLE, resize?: Bounds): Frame {
  const [width, height] = [original.width * across, original.height * down];
  const { fit = 'inside' } = resize ?? {};
  const ratios = resize ? [resize.width / width, resize.height / height] : [1];
  const scale = { inside: Math.min(1, ...ratios), contain: Math.min(...ratios) }[fit as string] ?? Math.max(...ratios);
  const size =
    resize && fit !== 'inside' && fit !== 'outside' ? resize : { width: width * scale, height: height * scale };
  // `cover` shows less than the box, and `contain` more, about the same centre.
  const [wide, high] =
    fit === 'fill' ? [across, down] : [size.width / scale / original.width, size.height / scale / original.height];
  const crop = rounded([x + (across - wide) / 2, y + (down - high) / 2, wide, high]);
  return { width: size.width, height: size.height, scale, crop: String(crop) === String(WHOLE) ? [] : crop };
}

export const hasFrame = (file: StoredFile, { width, height, crop }: Frame): boolean =>
  Math.abs(file.width - width) <= 1 && Math.abs(file.height - height) <= 1 && String(file.crop) === String(crop);

/** Whether a file shows all of its original, undistorted, and at `scale` of its size or more. */
export function showsWhole(file: StoredFile, original: Size, scale: number): boolean {
  const skew = Math.abs(file.width * original.height - file.height * original.width);
  const isLarge = file.width + 1 >= original.width * Math.min(1, scale);
  return file.crop.length === 0 && skew <= original.width + original.height && isLarge;
}

/** The boxes that `crop` shows, as fractions of it. */
export function objectsIn(objects: Detection[], crop: StoredFile['crop'] = []): Detection[] {
  if (crop.length === 0) return objects;
  const [left, top, across, down] = crop;
  const clip = (share: number): number => Math.max(0, Math.min(1, share));
  return objects.flatMap(({ box: [x, y, width, height], ...object }) => {
    const [x0, x1] = [clip((x - left) / across), clip((x + width - left) / across)];
    const [y0, y1] = [clip((y - top) / down), clip((y + height - top) / down)];
    return x1 > x0 && y1 > y0 ? [{ ...object, box: rounded([x0, y0, x1 - x0, y1 - y0]) }] : [];
  });
}
