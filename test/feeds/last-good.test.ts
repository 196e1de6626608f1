import { once } from 'node:events';
import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { openStore } from '../../dist/file-stores/open.js';
import { crawlAll } from '../support/crawl.js';
import { site, startCli, tempDir } from '../support/harness.js';
import { startS3 } from '../support/s3.js';
import { idsOf, plain, treeSite, upTo, writeTreeSpider } from '../support/tree.js';
import { extensions, idsIn, itemsOf, range, readFeed } from './support.js';

/** Gives a function that crawls one page, which gives `items`, into `paths` as `-O` does. */
async function nightly(paths, settings = {}) {
  const server = await site({ '/': 'page' });
  const feeds = paths.map((path) => ({ path, overwrite: true }));
  return (items, { page = '/', spider = {}, ...options } = {}) =>
    crawlAll(
      { name: 'nightly', startUrls: [server.url(page)], parse: () => items, ...spider },
      { feeds, settings: { ...plain, ...settings }, ...options },
    );
}

test('a run that fails or is stopped with no item leaves the old files, and a good one empties them', async () => {
  const dir = tempDir();
  const paths = [...extensions, 'warc'].map((extension) => join(dir, `out.${extension}`));
  const crawl = await nightly(paths);
  const contents = () => readdirSync(dir).map((name) => [name, readFileSync(join(dir, name), 'latin1')]);
  await crawl(itemsOf(0, 3));
  const before = contents();
  for (const options of [
    { page: '/gone' },
    { page: '/gone', job: tempDir() },
    { spider: { start: (running) => running.stop() ?? [] } },
  ]) {
    await crawl([], options);
    expect(contents()).toEqual(before);
  }
  expect((await crawl([])).ok).toBe(true);
  for (const path of paths.filter((one) => !/sqlite|warc/.test(one))) expect(await readFeed(path), path).toEqual([]);
});

test('a run whose every callback throws leaves the old file', async () => {
  const path = join(tempDir(), 'out.csv');
  const crawl = await nightly([path]);
  await crawl(itemsOf(0, 3));
  await crawl([], { spider: { parse: () => Promise.reject(new Error('the site has changed')) } });
  expect(await idsIn(path)).toEqual([0, 1, 2]);
});

test('a run leaves no old batches, on disk or on S3, unless it fails with no item', async () => {
  const [dir, s3] = [tempDir(), await startS3()];
  const store = await openStore(s3.url());
  onTestFinished(store.close);
  writeFileSync(join(dir, '2030.jsonl'), '');
  const crawl = await nightly([join(dir, '{batch}.jsonl'), s3.url('{batch}.csv')], { feedBatchSize: 2 });
  const batches = async () => ({
    disk: readdirSync(dir).sort(),
    s3: (await Promise.all(range(1, 5).map((batch) => store.stat(`${batch}.csv`)))).map(Boolean),
  });
  await crawl(itemsOf(0, 7));
  await crawl([], { page: '/gone' });
  expect((await batches()).s3).toEqual([true, true, true, true]);
  await crawl(itemsOf(10, 14));
  expect(await batches()).toEqual({ disk: ['1.jsonl', '2.jsonl', '2030.jsonl'], s3: [true, true, false, false] });
  expect(await idsIn(join(dir, '2.jsonl'))).toEqual([12, 13]);
});

test('when the reader of a pipe leaves, the other feeds go on, and the summary says so', async () => {
  const cwd = tempDir();
  let closed;
  const tree = await treeSite(30, (id) => id > 0 && closed);
  const { child, done } = startCli(['run', writeTreeSpider(cwd, tree), '-o', '-', '-o', 'all.jsonl'], { cwd });
  closed = once(child.stdout, 'data').then(() => once(child.stdout.destroy(), 'close'));
  const { code, stderr } = await done;
  expect(stderr).toContain('The reader of standard output left early');
  expect([code, idsOf(await readFeed(join(cwd, 'all.jsonl')))]).toEqual([0, upTo(30)]);
});

test('an item as deep as a crawl takes is replayed to every format, and a deeper one is refused alone', async () => {
  const [dir, job] = [tempDir(), tempDir()];
  const nested = (depth) => range(0, depth).reduce((inner) => ({ inner }), { at: new Date(0) });
  const items = [100, 200, 400, 800, 1200, 1600, 2400, 3200, 6400, 100_000].map((id) => ({ id, tree: nested(id) }));
  const first = await (await nightly([]))(items, { job });
  const kept = first.items.map(({ id }) => id);
  expect([kept.includes(800), kept.includes(100_000)]).toEqual([true, false]);
  expect(JSON.stringify(first.logs)).toContain('nested too deeply');
  const paths = extensions.map((extension) => join(dir, `out.${extension}`));
  await (await nightly(paths))([], { job });
  for (const path of paths) expect(await idsIn(path), path).toEqual(kept);
});
