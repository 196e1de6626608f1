import { cpSync, readdirSync, readFileSync, realpathSync } from 'node:fs';
import { join } from 'node:path';
import { replayCrawl } from 'render-crawl/testing';
import { expect, onTestFinished, test } from 'vitest';
import { Dataset } from '../../dist/dataset/dataset.js';
import { savedSplits } from '../../dist/dataset/export/saved-splits.js';
import { openStore } from '../../dist/file-stores/open.js';
import { claimFeedFolder } from '../../dist/frontier/feed-folder.js';
import { cli, jsonLines, root, tempDir } from '../support/harness.js';
import { datasetIn, filesIn } from '../support/images.js';
import { hasRedis, NO_REDIS, startRedis } from '../support/redis.js';
import { restore } from './redis-dump.mjs';
import shop from './shop.mjs';
import { PRODUCTS, startShop } from './site.mjs';

// A failure here means that what users have stored no longer opens. See docs/formats.md before writing new samples.
const SAMPLES = join(root, 'test/fixtures/formats');
const ITEMS = PRODUCTS.map((name, at) => ({ name, member: 'member=ada', shelf: 'é', nth: at + 1 }));
const STILL_QUEUED = ['/product/cocoa', '/product/mate'];

/** A copy of the samples, with their site running. */
async function samples(folder = '.') {
  const cwd = tempDir();
  cpSync(join(SAMPLES, folder), cwd, { recursive: true });
  const site = await startShop();
  onTestFinished(site.close);
  const command = async (...args) => {
    const { code, stdout, stderr } = await cli(args, { cwd });
    expect(code, stderr).toBe(0);
    return stdout;
  };
  return {
    cwd,
    command,
    fetched: site.paths,
    read: (path) => readFileSync(join(cwd, path), 'utf8'),
    run: (spider, flags) => command('run', join(root, 'test/formats', spider), ...site.flags, ...flags.split(' ')),
  };
}

test('a half-done job carries on, with its queue, session, state and feed journal', async () => {
  const { cwd, run, read, fetched } = await samples();
  // A journal is filed under its feed's absolute path, which is another in each copy.
  const [folder] = readdirSync(join(SAMPLES, 'job/feeds'));
  const claim = claimFeedFolder(join(cwd, 'job'), join(realpathSync(cwd), 'items.csv'));
  cpSync(join(SAMPLES, 'job/feeds', folder, 'journal'), claim.journal, { recursive: true });
  claim.release();
  await run('shop.mjs', '--job job -o items.csv -o all.jsonl');
  expect(fetched).toEqual(STILL_QUEUED);
  expect(jsonLines(read('all.jsonl'))).toEqual(ITEMS);
  const rows = ITEMS.map((item) => Object.values(item).join());
  expect(read('items.csv').trim().split(/\r?\n/)).toEqual(['name,member,shelf,nth', ...rows]);
  await expect(run('shop.mjs', '--job job -s incremental=true')).rejects.toThrow(
    'did not record which pages gave items',
  );
});

test('a half-done Redis job carries on, with its queue, session, state and items', async (context) => {
  context.skip(!hasRedis, NO_REDIS);
  const redis = await startRedis();
  onTestFinished(redis.close);
  const { run, read, fetched } = await samples();
  await restore(redis.url, read('redis.jsonl'));
  await run('shop.mjs', `--redis ${redis.url} -O all.jsonl`);
  expect(fetched).toEqual(STILL_QUEUED);
  expect(jsonLines(read('all.jsonl'))).toEqual(ITEMS);
});

test.for(['job', 'redis'])(
  'a half-done %s of version 2 carries on, with its keys, sessionStorage and IndexedDB',
  async (kind, context) => {
    context.skip(kind === 'redis' && !hasRedis, NO_REDIS);
    const { run, read, fetched } = await samples('v2');
    const redis = kind === 'redis' && (await startRedis());
    if (redis) {
      onTestFinished(redis.close);
      await restore(redis.url, read('redis.jsonl'));
    }
    await run('app.mjs', `${redis ? `--redis ${redis.url}` : '--job job'} -O all.jsonl`);
    // The note of cocoa is that of café, which the job has seen.
    expect(fetched).toEqual(['/app/cocoa', '/app/mate', ...Array(3).fill('/product/note')]);
    expect(jsonLines(read('all.jsonl'))).toEqual(ITEMS.map(({ member: _, ...item }) => ({ ...item, token: 'ada' })));
  },
);

test('a file store knows which URL its file came from', async () => {
  const { run, fetched } = await samples('v2');
  const [{ files }] = jsonLines(await run('reports.mjs', '-o -'));
  expect([files, fetched]).toMatchObject([[{ path: 'report.html', status: 'fresh' }], ['/']]);
});

test('the cache answers a whole crawl', async () => {
  const { run, read, fetched } = await samples();
  await run('shop.mjs', '-s cache.offline=true -s cache.dir=cache -o all.jsonl');
  expect([jsonLines(read('all.jsonl')), fetched]).toEqual([ITEMS, []]);
});

test('the recording replays', async () => {
  expect((await replayCrawl(shop, join(SAMPLES, 'recording'))).items).toEqual(ITEMS);
});

test('the history lists its runs', async () => {
  const { command } = await samples();
  const runs = jsonLines(await command('runs', '--json', '-s', 'workDir=history'));
  expect(runs.map(({ spider, reason, stats }) => [spider, reason, stats.items]).sort()).toEqual([
    ['shop', 'finished', 4],
    ['shop', 'maxPages', 2],
  ]);
});

test("the dataset's verdicts hold, and its marks prune it", async () => {
  const { cwd, run, read, command, fetched } = await samples();
  const store = join(cwd, 'dataset');
  await run('gallery.mjs', '-o all.jsonl');
  expect(fetched).toEqual(['/gallery']);
  expect(jsonLines(read('all.jsonl'))[0].images).toMatchObject([
    { label: 'red', width: 64, height: 56, status: 'fresh' },
    { label: 'green', width: 64, height: 56, status: 'fresh' },
  ]);
  await command('dataset', 'prune', 'dataset', 'marks.txt');
  const { kept, reasons } = datasetIn(store);
  expect(kept).toMatchObject([{ alt: 'red paint', page_url: 'http://shop.example/gallery' }]);
  expect(reasons).toEqual({ green: 'pruned', blue: 'label', lost: 'http404' });
  expect(filesIn(join(store, 'thumbs'))).toEqual([`small/${kept[0].id}.jpg`]);
});

test("a dataset of version 2 keeps its measurements, dropped files, splits and a person's decisions", async () => {
  const { cwd, command, fetched } = await samples();
  await command('dataset', 'judge', 'v2/dataset', '--label', 'blue');
  const store = join(cwd, 'v2/dataset');
  const { kept, names, reasons } = datasetIn(store);
  expect([names, reasons, fetched]).toEqual([['blue', 'red'], { green: 'label', lost: 'http404' }, []]);
  const splits = await savedSplits(await Dataset.open(await openStore(store)), '0.8000,0.1000,0.1000 0');
  expect([...splits]).toEqual([[kept.find(({ reviewed }) => reviewed).id, 'test']]);
});

test('no sample names a place on the machine that wrote it', () => {
  const local = /[/\\](tmp|home|Users|work)[/\\]|127\.0\.0\.1/;
  expect(filesIn(SAMPLES).filter((path) => local.test(readFileSync(join(SAMPLES, path), 'latin1')))).toEqual([]);
});
