import { isExif, segmentsOf } from './jpeg.js';

const [APP0, APP15, COMMENT] = [0xe0, 0xef, 0xfe];
const END_OF_IMAGE = Buffer.from([0xff, 0xd9]);
const EXIF_DIRECTORY = 0x8769;
const PRIVATE_TAGS: ReadonlySet<number> = new Set(
  Object.values({
    gps: 0x8825,
    artist: 0x013b,
    windowsAuthor: 0x9c9d,
    cameraOwnerName: 0xa430,
    photographer: 0xa437,
    bodySerialNumber: 0xa431,
    lensSerialNumber: 0xa435,
    dngSerialNumber: 0xc62f,
    // Each maker has its own layout, and most put the serial number in it.
    makerNote: 0x927c,
  }),
);
/** The same in XMP, in makers' own segments, and as IPTC's by-line. An extension of XMP may hold anything. */
// biome-ignore lint/suspicious/noControlCharactersInRegex: IPTC is binary
const PRIVATE_TEXT = /gps(lat|lon|coord)|serial ?(n[uo]|#)|ownername|dc:creator|:artist|xmp\/extension|\x1c\x02\x50/i;

/**
 * A JPEG without the segments that hold a position, an owner's name or a serial number, and with its pixels
 * untouched: the same bytes if it has none. Undefined if its segments cannot be followed, so it has to be encoded again.
 */
export function withoutPrivateData(jpeg: Buffer): Buffer | undefined {
  const head = segmentsOf(jpeg);
  if (!head) return undefined;
  const { segments, scan: offset } = head;
  const kept = [jpeg.subarray(0, 2), ...segments.filter((segment) => !isPrivate(segment))];
  // Phones put further images and a video after the end, each with its own position.
  const end = jpeg.indexOf(END_OF_IMAGE, offset);
  if (end < 0) return undefined;
  const marksIn = (bytes: Buffer): boolean =>
    ['Exif\0\0', 'ftyp', 'GPSL', 'xmpmeta'].some((mark) => bytes.includes(mark));
  const scans = marksIn(jpeg.subarray(end)) ? jpeg.subarray(offset, end + 2) : jpeg.subarray(offset);
  if (scans.includes('Exif\0\0')) return undefined;
  kept.push(scans);
  return kept.reduce((sum, part) => sum + part.length, 0) === jpeg.length ? jpeg : Buffer.concat(kept);
}

function isPrivate(segment: Buffer): boolean {
  const marker = segment[1] as number;
  const isMetadata = marker === COMMENT || (marker >= APP0 && marker <= APP15);
  if (!isMetadata || segment.toString('latin1', 4, 15) === 'ICC_PROFILE') return false;
  if (PRIVATE_TEXT.test(segment.toString('latin1'))) return true;
  if (!isExif(segment)) return false;
  const tiff = segment.subarray(10);
  const little = tiff[0] === 0x49;
  const read = (offset: number, bytes: number): number =>
    little ? tiff.readUIntLE(offset, bytes) : tiff.readUIntBE(offset, bytes);
  const entriesAt = (directory: number): number[] =>
    Array.from({ length: read(directory, 2) }, (_, index) => directory + 2 + 12 * index);
  try {
    const main = entriesAt(read(4, 4));
    const pointer = main.find((entry) => read(entry, 2) === EXIF_DIRECTORY);
    const entries = pointer === undefined ? main : [...main, ...entriesAt(read(pointer + 8, 4))];
    return entries.some((entry) => PRIVATE_TAGS.has(read(entry, 2)));
  } catch {
    // What cannot be read cannot be cleared.
    return true;
  }
}
