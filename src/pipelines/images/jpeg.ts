const APP1 = 0xe1;
const START_OF_SCAN = 0xda;
/** The frame headers of baseline, extended and progressive files. */
const COMMON_FRAMES = [0xc0, 0xc1, 0xc2];
const MAX_SEGMENTS = 1000;

export const isExif = (segment: Buffer): boolean => segment[1] === APP1 && segment.toString('latin1', 4, 8) === 'Exif';

/** The segments before a JPEG's first scan, and where that starts. Undefined if they cannot be followed. */
export function segmentsOf(jpeg: Buffer): { segments: Buffer[]; scan: number } | undefined {
  const segments: Buffer[] = [];
  let offset = 2;
  while (jpeg[offset + 1] !== START_OF_SCAN) {
    if (offset + 4 > jpeg.length || jpeg[offset] !== 0xff || jpeg[offset + 1] === 0xff) return undefined;
    if (segments.length === MAX_SEGMENTS) return undefined;
    const segment = jpeg.subarray(offset, offset + 2 + jpeg.readUInt16BE(offset + 2));
    segments.push(segment);
    offset += segment.length;
  }
  return { segments, scan: offset };
}

/**
 * The size of an ordinary colour JPEG with no Exif, which could turn it. Undefined for any other file. Asking sharp
 * costs a turn in its thread pool.
 */
export function plainJpegSize(bytes: Buffer): { width: number; height: number } | undefined {
  const segments = bytes[0] === 0xff && bytes[1] === 0xd8 ? segmentsOf(bytes)?.segments : undefined;
  const frame = segments?.find((segment) => COMMON_FRAMES.includes(segment[1] as number));
  if (frame?.[4] !== 8 || frame[9] !== 3 || segments?.some(isExif)) return undefined;
  const [height, width] = [frame.readUInt16BE(5), frame.readUInt16BE(7)];
  return width > 0 && height > 0 ? { width, height } : undefined;
}

const END_OF_IMAGE = Buffer.from([0xff, 0xd9]);

/** Whether this is a JPEG whose scans are not followed by the end marker. A thumbnail before them has its own. */
export function lacksEndMarker(bytes: Buffer): boolean {
  if (bytes[0] !== 0xff || bytes[1] !== 0xd8 || END_OF_IMAGE.equals(bytes.subarray(-2))) return false;
  return bytes.lastIndexOf(END_OF_IMAGE) < (segmentsOf(bytes)?.scan ?? 0);
}

export const withEndMarker = (jpeg: Buffer): Buffer => Buffer.concat([jpeg, END_OF_IMAGE]);
