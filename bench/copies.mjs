// How many altered copies of ../shared/web-photos an export groups with their photo, and so keeps in its split.
import { readFileSync } from 'node:fs';
import { groupCopies } from '../dist/dataset/export/copies.js';
import { thumbnailOf } from '../dist/dataset/export/thumbnail.js';
import { openClassifier } from '../dist/vision/classifier.js';
import { pack } from '../dist/vision/measurement.js';
import { alteredCopies } from '../test/support/altered.mjs';
import { shared } from './photos.mjs';

process.env.RENDER_CRAWL_ASSETS ??= shared('assets');
const files = readFileSync(shared('web-photos/truth.jsonl'), 'utf8')
  .trim()
  .split('\n')
  .map((line) => JSON.parse(line).file);

// Each photo has one copy, so none is found by way of another.
const rows = [];
for (const [number, photo] of files.entries()) {
  const bytes = readFileSync(shared(`web-photos/${photo}`));
  const copies = Object.entries(await alteredCopies(bytes));
  const [way, copy] = copies[number % copies.length];
  rows.push({ photo, bytes, sha256: photo }, { photo, bytes: copy, sha256: `${way} ${photo}`, way });
}
const classifier = await openClassifier({}, true);
const embeddings = await Promise.all(rows.map(async ({ bytes }) => pack(await classifier.classify(bytes)).embedding));
await classifier.close();
const thumbnails = await Promise.all(rows.map(({ bytes }) => thumbnailOf(bytes)));
const groups = await groupCopies(rows, { embeddings, thumbnails, isSettled: () => false });

const table = {};
for (const group of groups) {
  for (const { photo, way } of group.filter((row) => row.way)) {
    table[way] ??= { copies: 0, 'with their photo': 0 };
    table[way].copies++;
    if (group.some((row) => row.photo === photo && !row.way)) table[way]['with their photo']++;
  }
}
console.table(table);
const sizes = groups.map((group) => new Set(group.map(({ photo }) => photo)).size);
console.log(`${files.length} photos in ${groups.length} groups. The largest has ${Math.max(...sizes)} photos.`);
