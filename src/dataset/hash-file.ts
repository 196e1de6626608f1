import type { Store } from '../core/output.js';
import { type Hashes, hashPixels } from '../vision/hash.js';
import { readBytes } from './read.js';

/** The hashes of a stored image, from a copy of the size that a crawl hashes. Undefined if there is no such file. */
export async function hashFile(store: Store, path?: string): Promise<Hashes | undefined> {
  const bytes = path && (await readBytes(store, path));
  if (!bytes) return undefined;
  const { asSeen } = await import('../vision/image-input.js');
  const { data, info } = await asSeen(bytes)
    .resize(224, 224, { fit: 'outside' })
    .raw()
    .toBuffer({ resolveWithObject: true });
  return hashPixels({ data, width: info.width, height: info.height });
}
