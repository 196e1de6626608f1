import { readdirSync, readFileSync } from 'node:fs';
import { join, relative } from 'node:path';
import sharp from 'sharp';
import { expect } from 'vitest';
import { jsonLines, shared } from './harness.js';

/** An image of coloured discs: the same for one seed at any size, and unlike any other seed's. */
export function drawing(seed: number, width = 320, height = (width * 3) / 4) {
  let state = seed * 7919 + 13;
  const next = (below: number) => {
    state = (Math.imul(state, 1103515245) + 12345) >>> 0;
    return (state >>> 8) % below;
  };
  const colour = () => `rgb(${next(256)},${next(256)},${next(256)})`;
  const discs = Array.from(
    { length: 30 },
    () => `<circle cx="${next(400)}" cy="${next(300)}" r="${20 + next(50)}" fill="${colour()}"/>`,
  );
  const size = `width="${width}" height="${height}" viewBox="0 0 400 300" preserveAspectRatio="none"`;
  const svg = `<svg xmlns="http://www.w3.org/2000/svg" ${size}><rect width="400" height="300" fill="${colour()}"/>${discs.join('')}</svg>`;
  return sharp(Buffer.from(svg)).removeAlpha();
}

export const jpeg = (...args: Parameters<typeof drawing>) =>
  drawing(...args)
    .jpeg()
    .toBuffer();

export const photo = (word: string) =>
  readFileSync(shared('photos', readdirSync(shared('photos')).find((name) => name.includes(word)) ?? word));

/** A route that serves `body` under a type that says nothing. */
export const bytes =
  (body: Buffer | string | Promise<Buffer>, headers = {}) =>
  async (_req, res) =>
    res.writeHead(200, { 'content-type': 'application/octet-stream', ...headers }).end(await body);

export const filesIn = (folder: string) =>
  readdirSync(folder, { recursive: true, withFileTypes: true })
    .filter((entry) => entry.isFile())
    .map((entry) => relative(folder, join(entry.parentPath, entry.name)).replaceAll('\\', '/'))
    .sort();

/** Reads a dataset, and checks that its rows and files agree and that no URL has two rows. */
export function datasetIn(store: string) {
  const kept = jsonLines(readFileSync(join(store, 'full/metadata.jsonl'), 'utf8'));
  const rejected = jsonLines(readFileSync(join(store, 'rejected.jsonl'), 'utf8'));
  expect(filesIn(join(store, 'full'))).toEqual([...kept.map((row) => row.file_name), 'metadata.jsonl'].sort());
  expect(new Set([...kept, ...rejected].map((row) => row.id)).size).toBe(kept.length + rejected.length);
  const name = (row) => row.url.split('/').at(-1);
  return {
    kept,
    rejected,
    names: kept.map(name).sort(),
    reasons: Object.fromEntries(rejected.map((row) => [name(row), row.reason])),
    file: (wanted: string) => readFileSync(join(store, 'full', kept.find((row) => name(row) === wanted).file_name)),
  };
}
