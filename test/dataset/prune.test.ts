import { existsSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { UsageError } from 'render-crawl';
import { expect, test } from 'vitest';
import { parseMarks, readMarks } from '../../dist/dataset/marks.js';
import { keptRow, rowsIn, smallDataset, writeDataset } from '../support/dataset.js';
import { cli, tempDir } from '../support/harness.js';

test('prune removes the marked pictures from files, rows and report, and can be repeated', async () => {
  const { folder, kept } = await smallDataset(tempDir(), ['dog', 'dog', 'cat']);
  const listed = `full/${kept[0].file_name}\nfull/${kept[2].file_name}\n`;
  writeFileSync(join(folder, 'marks.txt'), listed);

  expect(await cli(['dataset', 'prune', folder, '--dry-run'])).toMatchObject({ code: 0, stdout: listed });
  expect(rowsIn(folder, 'full/metadata.jsonl')).toEqual(kept);

  expect(await cli(['dataset', 'prune', folder])).toMatchObject({ code: 0, stdout: listed });
  expect(rowsIn(folder, 'full/metadata.jsonl')).toEqual([kept[1]]);
  expect(rowsIn(folder, 'rejected.jsonl')).toMatchObject([0, 2].map((n) => ({ id: kept[n].id, reason: 'pruned' })));
  expect(readdirSync(join(folder, 'full', 'dog'))).toEqual([`${kept[1].id}.jpg`]);
  expect(existsSync(join(folder, 'full', 'cat'))).toBe(false);
  const report = readFileSync(join(folder, 'report.html'), 'utf8');
  expect(kept.map((row) => report.includes(row.file_name))).toEqual([false, true, false]);

  const again = await cli(['dataset', 'prune', folder]);
  expect(again).toMatchObject({ code: 0, stdout: '', stderr: expect.stringContaining('2 marks matched nothing') });
});

test('--missing drops the rows of files that were deleted by hand', async () => {
  const { folder, kept } = await smallDataset(tempDir(), ['dog', 'dog']);
  rmSync(join(folder, 'full', kept[0].file_name));
  expect((await cli(['dataset', 'prune', folder, '--missing'])).code).toBe(0);
  expect(rowsIn(folder, 'full/metadata.jsonl')).toEqual([kept[1]]);
});

test('--missing leaves a picture that the path option put outside full/', async () => {
  const kept = [
    keptRow(0, 'dog', { file_name: '../mine/rex.jpg' }),
    keptRow(1, 'dog', { file_name: '../mine/gone.jpg' }),
  ];
  const folder = writeDataset(tempDir(), { kept, files: { 'mine/rex.jpg': Buffer.from('rex') } });
  expect((await cli(['dataset', 'prune', folder, '--missing'])).code).toBe(0);
  expect(rowsIn(folder, 'full/metadata.jsonl')).toEqual([kept[0]]);
  expect(readdirSync(join(folder, 'mine'))).toEqual(['rex.jpg']);
});

test('one bad line stops it before anything is deleted', async () => {
  const { folder, kept } = await smallDataset(tempDir(), ['dog']);
  writeFileSync(join(folder, 'marks.txt'), `${kept[0].file_name}\nthe brown one\n`);
  expect(await cli(['dataset', 'prune', folder])).toMatchObject({ code: 2, stderr: expect.stringContaining('Line 2') });
  expect(rowsIn(folder, 'full/metadata.jsonl')).toEqual(kept);
});

test('marks are read as Windows and spreadsheets save them', async () => {
  const ids = [0, 1, 2].map((n) => keptRow(n).id);
  const text = `\ufeff# mine\r\n"C:\\my pëts\\full\\dog\\${ids[0]}.jpg"\r\n;;\r\n  ${ids[1].toUpperCase()}.JPG ;\r\n${ids[2]}`;
  const file = join(tempDir(), 'marks.txt');
  writeFileSync(file, text, 'utf16le');
  expect([...(await readMarks(file))]).toEqual(ids);
});

test('an absent file, a newer format and two pictures on a line are refused', async () => {
  await expect(readMarks(join(tempDir(), 'marks.txt'))).rejects.toThrow('there is no such file');
  expect(() => parseMarks('# render-crawl marks, format 2\n', 'm')).toThrow('Upgrade render-crawl');
  expect(() => parseMarks(`full/${keptRow(0).file_name},full/${keptRow(1).file_name}`, 'm')).toThrow('Line 1');
});

test('any text gives ids that it holds, or an error of ours', () => {
  const piece = fc.oneof(fc.string(), fc.constantFrom('\n', '#', '/', '.jpg', keptRow(0).id));
  fc.assert(
    fc.property(fc.array(piece), (pieces) => {
      const text = pieces.join('');
      let ids = new Set();
      try {
        ids = parseMarks(text, 'm');
      } catch (error) {
        expect(error).toBeInstanceOf(UsageError);
      }
      for (const id of ids) expect(text.toLowerCase()).toContain(id);
    }),
    { seed: 5, numRuns: 500 },
  );
});
