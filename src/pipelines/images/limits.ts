import type { RejectedRow } from '../../dataset/format.js';
import { ICON_SIZE } from '../../select/images/decoration.js';
import { MediaError } from '../media/fetch.js';
import type { Options } from './options.js';

/** Throws a `MediaError` if an image's size rules it out. */
export function checkSize({ width, height, original_bytes }: RejectedRow, options: Options, onPage: boolean): void {
  const { minWidth, minHeight, maxBytes, maxPixels, maxAspectRatio = Infinity } = options;
  const [shorter, longer] = [Math.min(width, height), Math.max(width, height)];
  const size = `${width}×${height}`;
  if (original_bytes > maxBytes) throw new MediaError('size', `it holds over ${maxBytes} bytes`);
  if (width * height > maxPixels) throw new MediaError('pixels', `${size} is over maxPixels, ${maxPixels}`);
  if (width < (minWidth ?? 0) || height < (minHeight ?? 0)) throw new MediaError('small', size);
  const decoration = onPage && (longer <= ICON_SIZE || shorter <= 2);
  if (decoration && minWidth === undefined && minHeight === undefined) throw new MediaError('icon', size);
  if (longer > shorter * maxAspectRatio) throw new MediaError('aspect', size);
}

export const isNearMiss = (score: number | null): boolean => (score ?? 0) >= 0.1;

const MEGABYTE = 2 ** 20;

/** The room in `dropped/` for images that the model ruled out: a little for any, and more for near misses. */
export class DroppedFiles {
  #count = 0;
  #bytes = 0;

  hasRoomFor(score: number | null): boolean {
    if (isNearMiss(score)) return this.#bytes < 1024 * MEGABYTE;
    return this.#count < 1000 && this.#bytes < 64 * MEGABYTE;
  }

  add(bytes: number): void {
    this.#count++;
    this.#bytes += bytes;
  }
}
