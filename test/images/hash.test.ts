import fc from 'fast-check';
import sharp from 'sharp';
import { expect, test } from 'vitest';
import { DecodedImage } from '../../dist/pipelines/images/decoded-image.js';
import { hashPixels, isNearDuplicate, MAX_HASH_DISTANCE } from '../../dist/vision/hash.js';
import { HashIndex } from '../../dist/vision/hash-index.js';
import { drawing, jpeg } from '../support/images.js';

const hashOf = async (bytes) => hashPixels(await (await DecodedImage.open(await bytes)).small());
const onWhite = (shape) =>
  sharp(Buffer.from(`<svg xmlns="http://www.w3.org/2000/svg" width="600" height="600">${shape}</svg>`)).flatten({
    background: 'white',
  });

test('a resized, recompressed or converted copy is a near duplicate', async () => {
  const original = await hashOf(jpeg(1, 800));
  for (const copy of [drawing(1, 150).jpeg({ quality: 40 }), drawing(1).webp(), drawing(1).gif()]) {
    expect(isNearDuplicate(original, await hashOf(copy.toBuffer()))).toBe(true);
  }
  expect(isNearDuplicate(original, await hashOf(jpeg(2, 800)))).toBe(false);
});

test('small things on one plain background match their own copies and nothing else', async () => {
  const shapes = [
    '<circle cx="300" cy="300" r="30" fill="red"/>',
    '<circle cx="300" cy="300" r="30" fill="green"/>',
    '<circle cx="300" cy="300" r="60" fill="red"/>',
    '<circle cx="200" cy="300" r="30" fill="red"/>',
    '<rect x="273" y="273" width="54" height="54" fill="red"/>',
  ];
  const originals = await Promise.all(shapes.map((shape) => hashOf(onWhite(shape).png().toBuffer())));
  for (const [i, shape] of shapes.entries()) {
    const copy = await hashOf(onWhite(shape).resize(400).jpeg().toBuffer());
    expect(originals.map((original) => isNearDuplicate(original, copy))).toEqual(shapes.map((_, j) => i === j));
  }
});

test('the index finds exactly what a full search does', () => {
  const hex = (value) => value.toString(16).padStart(16, '0');
  const flips = fc.array(fc.uniqueArray(fc.integer({ min: 0, max: 63 }), { maxLength: 10 }));
  fc.assert(
    fc.property(fc.bigInt(0n, 2n ** 64n - 1n), flips, (hash, changes) => {
      const index = new HashIndex();
      for (const bits of changes) index.add(hex(bits.reduce((value, bit) => value ^ (1n << BigInt(bit)), hash)));
      const near = changes.flatMap((bits, i) => (bits.length <= MAX_HASH_DISTANCE ? [i] : []));
      expect(new Set(index.near(hex(hash)))).toEqual(new Set(near));
    }),
    { seed: 1 },
  );
});
