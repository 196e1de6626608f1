import { readFileSync } from 'node:fs';
import sharp from 'sharp';
import { expect, test } from 'vitest';
import { DecodedImage } from '../../dist/pipelines/images/decoded-image.js';
import { plainJpegSize } from '../../dist/pipelines/images/jpeg.js';
import { imageOptions } from '../../dist/pipelines/images/options.js';
import { needsShared, shared } from '../support/harness.js';
import { drawing, jpeg } from '../support/images.js';

async function stored(bytes, options = {}) {
  const picture = await DecodedImage.open(await bytes);
  await picture.small();
  return (await picture.file(imageOptions.parse({ store: '.', ...options }))).data;
}

async function difference(a, b) {
  const [x, y] = await Promise.all([a, b].map((one) => sharp(one).resize(24, 18, { fit: 'fill' }).raw().toBuffer()));
  return x.reduce((sum, value, i) => sum + Math.abs(value - y[i]), 0) / x.length;
}

const formats = {
  'CMYK JPEG': (image) => image.toColourspace('cmyk').jpeg(),
  'progressive JPEG': (image) => image.jpeg({ progressive: true }),
  JPEG: (image) => image.jpeg(),
  'palette PNG': (image) => image.png({ palette: true }),
  '16-bit PNG': (image) => image.ensureAlpha().toColourspace('rgb16').png(),
  WebP: (image) => image.webp(),
  AVIF: (image) => image.avif({ effort: 0 }),
  GIF: (image) => image.gif(),
  TIFF: (image) => image.tiff(),
};

test.each(Object.keys(formats))('%s is stored as an RGB JPEG, and refused when it is cut off', async (name) => {
  const bytes = await formats[name](drawing(1)).toBuffer();
  const file = await stored(bytes);
  expect(await sharp(file).metadata()).toMatchObject({ format: 'jpeg', channels: 3, width: 320, height: 240 });
  expect(await difference(file, await jpeg(1))).toBeLessThan(name.startsWith('CMYK') ? 30 : 10);
  for (const share of [0.01, 0.5, 0.95]) {
    await expect(stored(bytes.subarray(0, bytes.length * share + 12))).rejects.toMatchObject({ reason: 'broken' });
  }
});

/** A BMP of 24 or 32 bits, whose rows run from the bottom. The fourth byte of a pixel is unused, and 0. */
async function bmp(image, bits = 24) {
  const rgb = await image.flip().raw().toBuffer();
  const pixels = Buffer.alloc((320 * 240 * bits) / 8);
  for (let at = 0; at < 320 * 240; at++) pixels.set(rgb.subarray(3 * at, 3 * at + 3).reverse(), (at * bits) / 8);
  const head = Buffer.alloc(54);
  head.write('BM');
  const fields = { 2: 54 + pixels.length, 10: 54, 14: 40, 18: 320, 22: 240, 26: (bits << 16) | 1 };
  for (const [at, value] of Object.entries(fields)) head.writeUInt32LE(value, Number(at));
  return Buffer.concat([head, pixels]);
}

const without = (count, file) => file.then((bytes) => bytes.subarray(0, -count));

test.each(
  Object.entries({
    'a BMP': () => bmp(drawing(1)),
    'a 32-bit BMP': () => bmp(drawing(1), 32),
    'a JPEG with no end marker': () => without(2, jpeg(1)),
    'a progressive JPEG with no end marker': () => without(2, drawing(1).jpeg({ progressive: true }).toBuffer()),
    'a PNG with no last chunk': () => without(12, drawing(1).png().toBuffer()),
    'a GIF with no trailer': () => without(1, drawing(1).gif().toBuffer()),
  }),
)('%s is kept, as a browser shows it, and half of it is not', async (_name, make) => {
  const bytes = await make();
  expect(await difference(await stored(bytes), await jpeg(1))).toBeLessThan(10);
  await expect(stored(bytes.subarray(0, bytes.length / 2))).rejects.toMatchObject({ reason: 'broken' });
});

test('grey and transparent pictures become RGB on white', async () => {
  const svg = Buffer.from(
    '<?xml version="1.0"?><!-- <a> --><svg xmlns="http://www.w3.org/2000/svg" width="90" height="90"><circle cx="45" cy="45" r="9"/></svg>',
  );
  const greyAlpha = sharp(svg).toColourspace('b-w').png().toBuffer();
  const grey16 = sharp(svg).toColourspace('grey16').png().toBuffer();
  const grey = sharp(svg).flatten({ background: 'white' }).toColourspace('b-w').jpeg().toBuffer();
  for (const bytes of [svg, greyAlpha, grey16, grey]) {
    const file = await stored(bytes);
    expect((await sharp(file).metadata()).channels).toBe(3);
    expect([...(await sharp(file).raw().toBuffer()).subarray(0, 3)]).toEqual([255, 255, 255]);
    expect((await (await DecodedImage.open(await bytes)).small()).data.length).toBe(224 * 224 * 3);
  }
});

test('a web page is no picture, even with an SVG at its top', async () => {
  const page = Buffer.from('<!doctype html><svg xmlns="http://www.w3.org/2000/svg" width="90" height="90"/>');
  await expect(stored(page)).rejects.toMatchObject({ reason: 'notImage' });
});

test('all eight orientations come out upright', async (context) => {
  needsShared(context);
  const read = (n) => readFileSync(shared('conformance/exif-orientation', `Landscape_${n}.jpg`));
  for (let n = 1; n <= 8; n++) {
    const file = await stored(read(n));
    expect((await sharp(file).metadata()).orientation ?? 1).toBe(1);
    expect(await difference(file, read(1))).toBeLessThan(5);
  }
});

test('a JPEG keeps its bytes; one with a position loses that and keeps its pixels', async () => {
  const plain = await drawing(1)
    .withExif({ IFD0: { Copyright: 'Rex' } })
    .jpeg()
    .toBuffer();
  expect((await stored(plain, { resize: 500 })).equals(plain)).toBe(true);
  const exif = await drawing(1)
    .withExif({ IFD3: { GPSLatitudeRef: 'N', GPSLatitude: '51/1 30/1 0/1' } })
    .jpeg()
    .toBuffer();
  const xmp = await drawing(1)
    .withXmp('<x:xmpmeta xmlns:x="adobe:ns:meta/"><a GPSLatitude="51,30N"/></x:xmpmeta>')
    .jpeg()
    .toBuffer();
  for (const located of [exif, xmp, Buffer.concat([await jpeg(1), exif])]) {
    const file = await stored(located);
    expect(file.toString('latin1')).not.toMatch(/Exif|GPS/);
    expect((await sharp(file).raw().toBuffer()).equals(await sharp(located).raw().toBuffer())).toBe(true);
  }
});

test.for([
  ['an owner', (image) => image.withExif({ IFD2: { CameraOwnerName: 'Private' } })],
  ['an artist', (image) => image.withExif({ IFD0: { Artist: 'Private' } })],
  ["a body's serial number", (image) => image.withExif({ IFD2: { BodySerialNumber: 'Private' } })],
  ["a lens's serial number", (image) => image.withExif({ IFD2: { LensSerialNumber: 'Private' } })],
  [
    'a serial number in XMP',
    (image) => image.withXmp('<x:xmpmeta xmlns:x="adobe:ns:meta/"><a SerialNumber="Private"/></x:xmpmeta>'),
  ],
] as const)('a stored image loses %s, whether it is encoded again or not', async ([, label]) => {
  const bytes = await label(drawing(1)).jpeg().toBuffer();
  const files = [bytes, await stored(bytes), await stored(bytes, { resize: 100 })];
  expect(files.map((file) => file.includes('Private'))).toEqual([true, false, false]);
});

test('releasing a picture frees its pixels, and spoils no thumbnail that is being made or is asked for later', async () => {
  const picture = await DecodedImage.open(await jpeg(1));
  const { data } = await picture.small();
  const during = picture.thumbnail();
  picture.release();
  expect(await difference(await during, await jpeg(1))).toBeLessThan(10);
  expect(data.length).toBeGreaterThan(0);
  picture.release();
  expect((await picture.thumbnail()).equals(await during)).toBe(true);
  expect(data).toHaveLength(0);
});

test('resize and format', async () => {
  const shape = async (options) => sharp(await stored(jpeg(1), options)).metadata();
  expect(await shape({ resize: 100, format: 'webp' })).toMatchObject({ format: 'webp', width: 100, height: 75 });
  expect(await shape({ resize: { width: 64, height: 64, fit: 'cover' } })).toMatchObject({ width: 64, height: 64 });
});

test('the size read from a plain JPEG is the one that sharp finds, whatever is done to its header', async () => {
  const plain = await jpeg(1);
  expect(plainJpegSize(plain)).toEqual({ width: 320, height: 240 });
  const turned = await drawing(1).withMetadata({ orientation: 6 }).jpeg().toBuffer();
  expect(plainJpegSize(turned)).toBeUndefined();
  const frame = plain.indexOf(Buffer.from([0xff, 0xc0]));
  for (let at = 2; at < frame + 19; at += at < frame ? 17 : 1) {
    for (const byte of [0, 1, 0xc2, 0xff]) {
      const bytes = Buffer.from(plain).fill(byte, at, at + 1);
      const size = plainJpegSize(bytes);
      const found = await sharp(bytes)
        .metadata()
        .catch(() => undefined);
      if (size && found) expect(size).toEqual(found.autoOrient);
    }
  }
});
