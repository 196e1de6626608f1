import { createReadStream, existsSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { buffer } from 'node:stream/consumers';
import { asyncBufferFromFile, parquetMetadataAsync, parquetReadObjects } from 'hyparquet';
import { extract } from 'tar-stream';
import { expect, test } from 'vitest';
import { exportDataset } from '../../dist/dataset/export/export.js';
import { folderOf } from '../../dist/dataset/format.js';
import { openStore } from '../../dist/file-stores/open.js';
import { keptRow, smallDataset, writeDataset } from '../support/dataset.js';
import { cli, needsShared, shared, tempDir } from '../support/harness.js';

const times = (count, label) => Array(count).fill(label);
const pets = [...times(20, 'dog'), ...times(10, 'chat élégant')];
const indexIn = (out, name = 'export.json') => JSON.parse(readFileSync(join(out, name), 'utf8'));

async function untar(path) {
  const files = new Map();
  for await (const entry of createReadStream(path).pipe(extract())) files.set(entry.header.name, await buffer(entry));
  return files;
}

test('WebDataset shards hold every picture once, with its class, text and row beside it', async () => {
  const { folder, kept, files } = await smallDataset(join(tempDir(), 'my pëts'), pets);
  const { code, stderr } = await cli(['dataset', 'export', folder, '--shard-size', '0.03']);
  expect(code, stderr).toBe(0);
  const out = join(folder, 'export', 'webdataset');
  const { labels, splits } = indexIn(out);
  expect(labels).toEqual(['chat élégant', 'dog']);
  expect(splits.train.labels).toEqual({ dog: 16, 'chat élégant': 8 });
  expect(splits.test.labels).toEqual({ dog: 2, 'chat élégant': 1 });
  expect(splits.train.shards.length).toBeGreaterThan(1);

  const shards = Object.values(splits).flatMap((split) => split.shards);
  expect(readdirSync(out).sort()).toEqual(['README.md', 'export.json', ...shards].sort());
  const entries = (await Promise.all(shards.map((shard) => untar(join(out, shard))))).flatMap((map) => [...map]);
  expect(entries).toHaveLength(4 * kept.length);
  for (const row of kept) {
    const at = entries.findIndex(([name]) => name === `${row.id}.jpg`);
    expect(entries.slice(at, at + 4)).toEqual([
      [`${row.id}.jpg`, files[`full/${row.file_name}`]],
      [`${row.id}.cls`, Buffer.from(String(labels.indexOf(row.label)))],
      [`${row.id}.txt`, Buffer.from(row.alt)],
      [`${row.id}.json`, Buffer.from(`${JSON.stringify(row)}\n`)],
    ]);
  }
});

test('a picture with two rows, and a place and name of its own, is exported once', async () => {
  const kept = ['before', 'after'].map((alt, n) =>
    keptRow(0, 'dog', { file_name: '../mine/rex', alt, time: new Date(n).toISOString() }),
  );
  const [folder, out] = [writeDataset(tempDir(), { kept, files: { 'mine/rex': Buffer.from('rex') } }), tempDir()];
  expect(await cli(['dataset', 'export', folder, '--out', out])).toMatchObject({ code: 0 });
  expect(indexIn(out).splits.train.count).toBe(1);
  const files = await untar(join(out, 'train-00000.tar'));
  expect(['jpg', 'txt'].map((kind) => String(files.get(`${kept[0].id}.${kind}`)))).toEqual(['rex', 'after']);
});

test('Parquet holds the same bytes over several row groups, with near duplicates on one side', async () => {
  const { folder, kept, files } = await smallDataset(tempDir(), times(210, null), (n) => [n >> 1, n % 2 ? 96 : 128]);
  const out = tempDir();
  const { code } = await cli(['dataset', 'export', folder, '--format', 'parquet', '--out', out, '--split', '60,40']);
  expect(code).toBe(0);
  const sides = new Map();
  for (const shard of ['train-00000.parquet', 'validation-00000.parquet']) {
    for (const row of await parquetReadObjects({ file: await asyncBufferFromFile(join(out, shard)), utf8: false })) {
      expect(Buffer.from(row.image.bytes).equals(files[`full/${row.image.path}`])).toBe(true);
      expect(row).toMatchObject({ label: null, label_index: null, score: null, width: 128 });
      sides.set(row.id, shard);
    }
  }
  expect(sides.size).toBe(210);
  expect(kept.map((row) => sides.get(row.id))).toEqual(kept.map((_, n) => sides.get(kept[n ^ 1].id)));
  expect(indexIn(out, '_export.json').splits.validation.count).toBe(84);
});

test('Parquet names its classes, carries every column, and has no file beside it that pandas would read', async () => {
  const { folder, kept, files } = await smallDataset(tempDir(), ['train', 'dog']);
  const objects = [{ label: 'train', score: 0.9, box: [0, 0.25, 0.5, 0.5] }];
  Object.assign(kept[0], { labels: ['train', 'dog'], objects, columns: { sku: 7 } });
  writeDataset(folder, { kept, files });
  const out = tempDir();
  await cli(['dataset', 'export', folder, '--format', 'parquet', '--out', out, '--split', '100']);
  expect(readdirSync(out).sort()).toEqual(['_README.md', '_export.json', 'train-00000.parquet']);
  const file = await asyncBufferFromFile(join(out, 'train-00000.parquet'));
  const [{ value }] = (await parquetMetadataAsync(file)).key_value_metadata;
  expect(JSON.parse(value).info.features.label_index).toEqual({ names: ['dog', 'train'], _type: 'ClassLabel' });
  const row = (await parquetReadObjects({ file })).find(({ label }) => label === 'train');
  expect(row).toMatchObject({
    label_index: 1n,
    labels: ['train', 'dog'],
    objects,
    columns: '{"sku":7}',
    split: 'train',
  });
});

test("the card has counts, sources and licences, with a page's text as text, and a person's own card stays", async () => {
  const { folder, kept, files } = await smallDataset(tempDir(), ['dog', 'dog', 'cat']);
  Object.assign(kept[0], { license: 'CC0 `|\n# <b>', page_url: 'https://me:secret@pets.example/?key=secret' });
  writeDataset(folder, { kept, files });
  const out = tempDir();
  const run = () => cli(['dataset', 'export', folder, '--out', out, '--split', '100', '--overwrite']);
  await run();
  const card = readFileSync(join(out, 'README.md'), 'utf8');
  for (const line of ['| `dog` | 2 | 2 |', '| `pets.example` | 1 |', '| Not stated | 2 |', '| `CC0    # <b>` | 1 |']) {
    expect(card).toContain(line);
  }
  expect(card).not.toContain('secret');
  writeFileSync(join(out, 'README.md'), 'Mine');
  await run();
  expect(readFileSync(join(out, 'README.md'), 'utf8')).toBe('Mine');
});

test('COCO JSON has boxes in pixels, also for an image that the crawl did not show the detector', async (context) => {
  needsShared(context);
  const objects = [{ label: 'cat', score: 0.9, box: [0.25, 0, 0.5, 0.75] }];
  const kept = [keptRow(0, 'cat', { objects }), keptRow(1, 'dog')];
  const beagle = readFileSync(shared('assets/dog-beagle.jpg'));
  const folder = writeDataset(tempDir(), {
    kept,
    files: Object.fromEntries(kept.map((row) => [`full/${row.file_name}`, beagle])),
  });
  const out = tempDir();
  expect(await cli(['dataset', 'export', folder, '--format', 'coco', '--out', out, '--split', '100'])).toMatchObject({
    code: 0,
  });
  const { images, annotations, categories } = JSON.parse(
    readFileSync(join(out, 'annotations/instances_train.json'), 'utf8'),
  );
  expect(readdirSync(join(out, 'train')).sort()).toEqual(images.map(({ file_name }) => file_name).sort());
  const boxesOf = (label) =>
    annotations.filter(({ image_id }) => images.find(({ id }) => id === image_id).label === label);
  expect(boxesOf('cat')).toMatchObject([{ category_id: 17, bbox: [32, 0, 64, 96], area: 64 * 96 }]);
  expect(boxesOf('dog')).toContainEqual(expect.objectContaining({ category_id: 18 }));
  expect(categories.at(-1)).toEqual({ id: 90, name: 'toothbrush' });
});

test('a seed repeats byte for byte, and an export is replaced only on request, old shards and all', async () => {
  const { folder } = await smallDataset(tempDir(), pets);
  const out = tempDir();
  const run = (...flags) => cli(['dataset', 'export', folder, '--out', out, ...flags]);
  const train = () => readFileSync(join(out, 'train-00000.tar'));
  await run();
  const first = train();
  expect(await run()).toMatchObject({ code: 2, stderr: expect.stringContaining('--overwrite') });
  await run('--overwrite', '--seed', '1', '--split', '80,20');
  expect(train().equals(first)).toBe(false);
  expect(existsSync(join(out, 'test-00000.tar'))).toBe(false);
  await run('--overwrite');
  expect(train().equals(first)).toBe(true);
});

test.each(['webdataset', 'parquet'])('a %s export that fails midway shows no part of a shard', async (format) => {
  const source = await openStore((await smallDataset(tempDir(), times(20, 'dog'))).folder);
  const out = tempDir();
  let reads = 0;
  const failing = {
    ...source,
    read: (path) =>
      path.endsWith('.jpg') && ++reads > 12 ? Promise.reject(new Error('disk gone')) : source.read(path),
  };
  const options = { format, shares: { train: 1, validation: 0, test: 0 }, seed: '0', shardBytes: 1e9 };
  await expect(exportDataset(failing, await openStore(out), options)).rejects.toThrow('disk gone');
  expect(readdirSync(out)).toEqual([]);
});

test('what cannot be exported is refused with the cause', async () => {
  const { folder, kept } = await smallDataset(tempDir(), ['dog']);
  rmSync(join(folder, 'full', kept[0].file_name));
  const misspelt = join(tempDir(), 'datset');
  const cases = [
    [[misspelt], 'does not exist'],
    [[tempDir()], 'has no dataset.json'],
    [[writeDataset(tempDir(), {})], 'no images'],
    [[writeDataset(tempDir(), { manifest: { version: 99 } })], 'Upgrade render-crawl'],
    [[folder], '--missing'],
    [[folder, '--out', join(folder, 'full', 'shards')], 'take it for a label'],
    [[folder, '--shard-size', 'big'], 'takes megabytes'],
  ];
  for (const [args, cause] of cases) {
    expect(await cli(['dataset', 'export', ...args])).toMatchObject({
      code: 2,
      stderr: expect.stringContaining(cause),
    });
  }
  expect(existsSync(misspelt)).toBe(false);
});

test("no label's folder has a name that Hugging Face takes for a split", () => {
  expect(['train', 'bullet train', 'test-tube 2', 'trainer'].map(folderOf)).toEqual([
    'train+',
    'bullet train+',
    'test+-tube 2',
    'trainer',
  ]);
});
