import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { checkFeeds } from '../../dist/feeds/check.js';
import { tempDir } from '../support/harness.js';
import { idsIn, itemsOf, runtime, writeFeed } from './support.js';

test.each([
  ['{name}-{region}-{batch}.json', ['shop-eu_west-1.json', 'shop-eu_west-2.json']],
  ['{batch:03}.json', ['001.json', '002.json']],
  ['%(name)s-%(batch_id)02d.json', ['shop-01.json', 'shop-02.json']],
])('%s names its batches, with no empty one at the end', async (template, names) => {
  const folder = tempDir();
  await writeFeed(join(folder, template), itemsOf(0, 4), { step: 3, crawl: runtime({ feedBatchSize: 2 }) });
  expect(readdirSync(folder)).toEqual(names);
  expect(await idsIn(join(folder, names[1]))).toEqual([2, 3]);
});

test('PATH:format names the format, {time} the start, and feedFields the fields', async () => {
  const folder = tempDir();
  await writeFeed(join(folder, '{time}.txt:csv'), itemsOf(0, 1), { crawl: runtime({ feedFields: 'gone, id' }) });
  const [name] = readdirSync(folder);
  expect(name).toMatch(/^\d{4}-\d\d-\d\dT\d\d-\d\d-\d\d\.txt$/);
  expect(readFileSync(join(folder, name), 'utf8')).toBe('gone,id\n,0\n');
});

test.each([
  [['a.parqet'], {}, "Did you mean 'parquet'?"],
  [['a'], {}, 'No extension'],
  [['a.json', 'x/../a.json'], {}, 'Two feeds go to'],
  [['{nmae}.json'], {}, "Did you mean 'name'?"],
  [['{batch}.json'], {}, 'feedBatchSize=1000'],
  [['a.json'], { feedBatchSize: 5 }, "no feed's path has {batch}"],
  [['kept.json/a.json'], {}, 'kept.json is a file'],
  [['.:json'], {}, 'is a folder'],
])('%j is refused before any file changes', async (paths, settings, message) => {
  const folder = tempDir();
  writeFileSync(join(folder, 'kept.json'), '[1]');
  const feeds = ['kept.json', ...paths].map((path) => ({ path: `${folder}/${path}`, overwrite: true }));
  await expect(checkFeeds(feeds, runtime(settings))).rejects.toMatchObject({
    name: 'UsageError',
    message: expect.stringContaining(message),
  });
  expect([readdirSync(folder), readFileSync(join(folder, 'kept.json'), 'utf8')]).toEqual([['kept.json'], '[1]']);
});

test('a wrong feed is named without its password, though the user is an e-mail address', async () => {
  const { message } = await checkFeeds([{ path: 'ftp://ann@shop.example:hunter2@127.0.0.1/a.txt' }], runtime()).catch(
    (error) => error,
  );
  expect([message.includes('not a feed format'), message.includes('hunter2')]).toEqual([true, false]);
});
