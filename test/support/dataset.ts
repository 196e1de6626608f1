import { createHash } from 'node:crypto';
import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import sharp from 'sharp';
import { FORMAT_VERSION, idOf, rejectionOf } from '../../dist/dataset/format.js';
import { hashPixels } from '../../dist/vision/hash.js';

/** A kept row that is like no other. */
export function keptRow(n: number, label: string | null = 'dog', extra = {}) {
  const url = `http://127.0.0.1/${n}.jpg`;
  const id = idOf(url);
  return {
    file_name: `${label ? `${label}/` : ''}${id}.jpg`,
    url,
    id,
    label,
    score: label ? 0.5 + ((n * 37) % 500) / 1000 : null,
    width: 128,
    height: 128,
    page_url: `http://127.0.0.1/page/${n >> 3}`,
    alt: `picture ${n}`,
    top: label ? [{ label: 'beagle', score: 0.4 }] : [],
    time: '2026-01-01T00:00:00.000Z',
    fetched: '2026-01-01T00:00:00.000Z',
    rules: 'r',
    labels: label ? [label] : [],
    objects: [],
    reviewed: false,
    format: 'jpeg',
    crop: [],
    original_bytes: 1000,
    caption: '',
    license: '',
    text: '',
    model: 'test',
    original_width: 128,
    original_height: 128,
    bytes: 1000,
    sha256: createHash('sha256').update(url).digest('hex'),
    phash: id.slice(0, 16),
    signature: '',
    ...extra,
  };
}

export const rejectedRow = (n: number, reason: string, extra = {}) => ({
  ...rejectionOf(keptRow(n), reason),
  ...extra,
});

/** A JPEG of coloured blobs, with the fields that a row has for it. One `seed` at two sizes makes near duplicates. */
export async function blobs(seed: number, size = 128) {
  const cells = createHash('sha384').update(String(seed)).digest();
  const file = await sharp(cells, { raw: { width: 4, height: 4, channels: 3 } })
    .resize(256)
    .png()
    .toBuffer()
    .then((large) => sharp(large).resize(size).jpeg({ quality: 90 }).toBuffer());
  const data = await sharp(file).resize(64).raw().toBuffer();
  const sha256 = createHash('sha256').update(file).digest('hex');
  return { file, fields: { ...hashPixels({ data, width: 64, height: 64 }), sha256, bytes: file.length } };
}

/** Lays out a store as the image pipeline does. `files` has the bytes for paths in the store. */
export function writeDataset(folder: string, { kept = [], rejected = [], files = {}, manifest = {} }) {
  const lines = (rows) => rows.map((row) => `${JSON.stringify(row)}\n`).join('');
  const all = {
    'dataset.json': JSON.stringify({ version: FORMAT_VERSION, thresholds: {}, thumbs: [], ...manifest }),
    'full/metadata.jsonl': lines(kept),
    'rejected.jsonl': lines(rejected),
    ...files,
  };
  for (const [path, content] of Object.entries(all)) {
    mkdirSync(dirname(join(folder, path)), { recursive: true });
    writeFileSync(join(folder, path), content);
  }
  return folder;
}

/** A store with one real image for each of `labels`. `picture` gives the seed and size of the nth. */
export async function smallDataset(folder: string, labels: (string | null)[], picture = (n: number) => [n, 128]) {
  const kept = [];
  const files = {};
  for (const [n, label] of labels.entries()) {
    const { file, fields } = await blobs(...picture(n));
    kept.push(keptRow(n, label, fields));
    files[`full/${kept[n].file_name}`] = file;
  }
  writeDataset(folder, { kept, files });
  return { folder, kept, files };
}

export const rowsIn = (...path: string[]) =>
  readFileSync(join(...path), 'utf8')
    .split('\n')
    .filter(Boolean)
    .map((line) => JSON.parse(line));
