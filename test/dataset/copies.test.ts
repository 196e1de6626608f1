import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { asyncBufferFromFile, parquetReadObjects } from 'hyparquet';
import { expect, test } from 'vitest';
import { alteredCopies } from '../support/altered.mjs';
import { keptRow, writeDataset } from '../support/dataset.js';
import { cli, jsonLines, needsShared, shared, tempDir } from '../support/harness.js';

test('altered copies stay on one side, and as the dataset grows no image changes sides', async (context) => {
  needsShared(context);
  const dogs = jsonLines(readFileSync(shared('web-photos/truth.jsonl'), 'utf8')).filter(
    (photo) => photo.class === 'dog',
  );
  const [folder, kept, files] = [tempDir(), [], {}];
  async function add(photos, ways) {
    for (const { file } of photos) {
      const original = readFileSync(shared('web-photos', file));
      const versions = { original, ...(await alteredCopies(original)) };
      for (const way of ways) {
        kept.push(keptRow(kept.length, 'dog', { alt: file }));
        files[`full/${kept.at(-1).file_name}`] = versions[way];
      }
    }
    writeDataset(folder, { kept, files });
  }
  async function exported(...flags) {
    const out = tempDir();
    const { code, stderr } = await cli([
      'dataset',
      'export',
      folder,
      '--format',
      'parquet',
      '--out',
      out,
      '--split',
      '50,0,50',
      ...flags,
    ]);
    expect(code, stderr).toBe(0);
    const shards = readdirSync(out).filter((name) => name.endsWith('.parquet'));
    const read = async (name) =>
      parquetReadObjects({ file: await asyncBufferFromFile(join(out, name)), columns: ['id', 'alt', 'split'] });
    return (await Promise.all(shards.map(read))).flat();
  }

  await add(dogs.slice(0, 8), ['original', 'cropped']);
  const first = await exported();
  await exported('--seed', 'another');
  await add(dogs.slice(0, 8), ['mirrored', 'letterboxed', 'watermarked']);
  await add(dogs.slice(8, 16), ['original', 'mirrored', 'cropped', 'letterboxed', 'watermarked']);
  const second = await exported();

  expect(second).toEqual(expect.arrayContaining(first));
  expect(new Set(second.map(({ alt, split }) => `${alt} ${split}`)).size).toBe(16);
  expect(second.filter(({ split }) => split === 'test')).toHaveLength(40);
});
