import { createReadStream, existsSync, readdirSync, readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { buffer } from 'node:stream/consumers';
import { asyncBufferFromFile, parquetReadObjects } from 'hyparquet';
import { extract } from 'tar-stream';
import { expect, test } from 'vitest';
import { exportDataset } from '../../src/dataset/export/export.js';
import { openStore } from '../../src/stores/open.js';
import { keptRow, smallDataset, writeDataset } from '../support/dataset.js';
import { cli, tempDir } from '../support/harness.js';

const times = (count, label) => Array(count).fill(label);
const pets = [...times(20, 'dog'), ...times(10, 'chat élégant')];
const indexIn = (out) => JSON.parse(readFileSync(join(out, 'export.json'), 'utf8'));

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
  expect(readdirSync(out).sort()).toEqual(['export.json', ...shards].sort());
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
  const kept = ['before', 'after'].map((alt) => keptRow(0, 'dog', { file_name: '../mine/rex', alt }));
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
  expect(indexIn(out).splits.validation.count).toBe(84);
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
    [[writeDataset(tempDir(), {})], 'no pictures'],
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
