import { APP1, isExif, segmentsOf } from './jpeg.js';

const APP13 = 0xed;
const END_OF_IMAGE = Buffer.from([0xff, 0xd9]);
const GPS_TAG = 0x8825;

/**
 * A JPEG without the segments that hold GPS data, and with its pixels untouched: the same bytes if it has none.
 * Undefined if its segments cannot be followed, in which case it has to be encoded again.
 */
export function withoutGps(jpeg: Buffer): Buffer | undefined {
  const head = segmentsOf(jpeg);
  if (!head) return undefined;
  const { segments, scan: offset } = head;
  const kept = [jpeg.subarray(0, 2), ...segments.filter((segment) => !hasGps(segment))];
  // Phones put further pictures and a video after the end, each with its own position.
  const end = jpeg.indexOf(END_OF_IMAGE, offset);
  if (end < 0) return undefined;
  const marksIn = (bytes: Buffer): boolean => ['Exif\0\0', 'ftyp', 'GPSL'].some((mark) => bytes.includes(mark));
  const scans = marksIn(jpeg.subarray(end)) ? jpeg.subarray(offset, end + 2) : jpeg.subarray(offset);
  if (scans.includes('Exif\0\0')) return undefined;
  kept.push(scans);
  return kept.reduce((sum, part) => sum + part.length, 0) === jpeg.length ? jpeg : Buffer.concat(kept);
}

function hasGps(segment: Buffer): boolean {
  if (segment[1] !== APP1 && segment[1] !== APP13) return false;
  if (!isExif(segment)) return /gps(lat|lon|coord)|xmp\/extension/i.test(segment.toString('latin1'));
  const tiff = segment.subarray(10);
  const little = tiff[0] === 0x49;
  const read = (offset: number, bytes: number): number =>
    little ? tiff.readUIntLE(offset, bytes) : tiff.readUIntBE(offset, bytes);
  try {
    const directory = read(4, 4);
    return Array.from({ length: read(directory, 2) }).some((_, i) => read(directory + 2 + 12 * i, 2) === GPS_TAG);
  } catch {
    // What cannot be read cannot be cleared.
    return true;
  }
}
