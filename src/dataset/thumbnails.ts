import type { Sharp } from 'sharp';
import { type Bounds, thumbPath } from './format.js';

export function fitted(image: Sharp, bounds?: Bounds): Sharp {
  if (!bounds) return image;
  const { width, height, fit = 'inside' } = bounds;
  return image.resize(width, height, { fit, withoutEnlargement: fit === 'inside', background: 'white' });
}

export const thumbnailOf = (image: Sharp, bounds: Bounds): Promise<Buffer> =>
  fitted(image, bounds).jpeg({ quality: 80 }).toBuffer();

/** An image's thumbnails, by path. */
export async function thumbnailsOf(
  id: string,
  sizes: Record<string, Bounds>,
  make: (bounds: Bounds) => Promise<Buffer>,
): Promise<Map<string, Buffer>> {
  const files = new Map<string, Buffer>();
  for (const [name, bounds] of Object.entries(sizes)) files.set(thumbPath(name, id), await make(bounds));
  return files;
}
