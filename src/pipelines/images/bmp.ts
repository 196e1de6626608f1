import { toError } from '../../core/errors.js';
import type { Size } from '../../dataset/format.js';
import { lazy } from '../../select/lazy.js';
import { MediaError } from '../media/fetch.js';

const decoder = lazy<typeof import('bmpimagejs')>('bmpimagejs');

/** The lengths of the info header in each version of the format. The first has 16-bit sizes. */
const HEADERS = [12, 40, 52, 56, 64, 108, 124];

/** Undefined for a file that is no BMP. */
export function bmpSize(bytes: Buffer): Size | undefined {
  const header = bytes.length >= 26 && bytes.toString('latin1', 0, 2) === 'BM' ? bytes.readUInt32LE(14) : 0;
  if (!HEADERS.includes(header)) return undefined;
  const length = header === HEADERS[0] ? 2 : 4;
  // A negative height means that the rows run from the top.
  const [width, height] = [bytes.readIntLE(18, length), Math.abs(bytes.readIntLE(18 + length, length))];
  if (width > 0 && height > 0) return { width, height };
  throw new MediaError('broken', 'the BMP has no size');
}

/** Rows of RGBA bytes. */
export function decodeBmp(bytes: Buffer): Uint8Array {
  try {
    return new Uint8Array(decoder().decode(new Uint8Array(bytes).buffer).pixels.buffer);
  } catch (cause) {
    throw new MediaError('broken', toError(cause).message, { cause });
  }
}
