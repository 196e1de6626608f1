import { readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { imagePipeline } from 'render-crawl';
import { expect, onTestFinished, test, vi } from 'vitest';
import { pathOf } from '../../dist/dataset/format.js';
import { readKept } from '../../dist/dataset/read.js';
import * as write from '../../dist/dataset/write.js';
import { openStore } from '../../dist/file-stores/open.js';
import { LocalLocks } from '../../dist/frontier/local-locks.js';
import { deferred } from '../../dist/util/deferred.js';
import { crawlAll } from '../support/crawl.js';
import { cli, site, tempDir } from '../support/harness.js';
import { datasetIn, jpeg } from '../support/images.js';
import { hasRedis, NO_REDIS, startRedis } from '../support/redis.js';
import { startS3 } from '../support/s3.js';
import { html } from '../support/server.js';
import { colourModel } from '../support/vision.js';

vi.mock('../../dist/dataset/write.js', async (original) => {
  const real = await original();
  return { ...real, writeRows: vi.fn(real.writeRows) };
});

/** The tables and locks that a shared job offers, in memory. `beforeWrite` can make a write fail. */
function sharedJob(beforeWrite = (_table: string) => {}) {
  const tables = new Map();
  const locks = new LocalLocks();
  const table = (name) => {
    const values = tables.get(name) ?? tables.set(name, new Map()).get(name);
    return {
      get: async (key) => structuredClone(values.get(key)),
      async set(key, value) {
        beforeWrite(name);
        values.set(key, structuredClone(value));
      },
      add: async (key, value) => !values.has(key) && Boolean(values.set(key, value)),
      delete: async (key) => void values.delete(key),
      async *entries() {
        yield* [...values];
      },
    };
  };
  return { durable: true, shared: true, table, lock: (name, work) => locks.run(name, work) };
}

/** Serves drawing n at width w as /n/w, and runs workers that each want some of them. */
async function fleet(options) {
  const server = await site({
    '/': '',
    '/robots.txt': '',
    '*': async (_req, res, { pathname }) => res.end(await jpeg(...pathname.split('/').slice(1).map(Number))),
  });
  function worker(imageUrls, job, beforeItem = async (_images) => {}) {
    const images = imagePipeline({ report: false, ...options });
    let view: object;
    const pipeline = {
      name: 'images',
      open(crawl) {
        view = job ? Object.create(crawl, { job: { value: job } }) : crawl;
        return images.open(view);
      },
      process: (item, { response }) => beforeItem(images).then(() => images.process(item, { response, crawl: view })),
      close: () => images.close(view),
    };
    const spider = { name: 'fleet', startUrls: [server.url()], pipelines: [pipeline], parse: () => ({ imageUrls }) };
    return crawlAll(spider, { settings: { render: false } });
  }
  return { worker, fetched: () => server.requests.map(({ path }) => path).filter((path) => /\d/.test(path)) };
}

const pictures = (from, to, width) => Array.from({ length: to - from }, (_, n) => `/${from + n}/${width}`);

test('workers on one S3 store share downloads and duplicates, and a later run with no job fetches nothing', async () => {
  const location = (await startS3()).url('pets');
  const { worker, fetched } = await fleet({ store: location });
  const job = sharedJob();
  const lists = [pictures(0, 6, 320), pictures(3, 9, 320), pictures(0, 9, 160)];
  await Promise.all(lists.map((list) => worker(list, job)));
  const { items } = await worker(lists.flat());
  expect(fetched().sort()).toEqual([...new Set(lists.flat())].sort());
  expect(items[0].images.map(({ width, status }) => [width, status])).toEqual(Array(9).fill([320, 'fresh']));
  const store = await openStore(location);
  const [rows, files] = [['full/metadata.jsonl'], []];
  for await (const row of readKept(store)) rows.push(pathOf(row));
  for await (const path of store.list('full')) files.push(path);
  await store.close();
  expect(files.sort()).toEqual(rows.sort());
});

test('workers share a quota, and finish a change that one of them left half made', async () => {
  const store = tempDir();
  const { worker } = await fleet({ store, perLabel: 5 });
  let changes = 0;
  const job = sharedJob((table) => {
    if (table.endsWith('.changes') && ++changes === 2) throw new Error('This worker dies here');
  });
  await Promise.all([worker(pictures(0, 6, 200), job), worker(pictures(6, 12, 200), job)]);
  expect(changes).toBeGreaterThan(2);
  expect(datasetIn(store).kept).toHaveLength(5);
});

test('a change of labels on one worker reaches one that is running and one that joins later', async () => {
  const [store, path] = [tempDir(), join(tempDir(), 'colours.onnx')];
  writeFileSync(path, colourModel());
  const model = { path, labels: ['red', 'green', 'blue'], scale: '0..1' };
  const { worker } = await fleet({ store, model, labels: ['red'], minScore: { red: 1 } });
  const job = sharedJob();
  // The threshold for red stays behind, for a label that is no longer in use.
  const change = async (images) => {
    await images.setRules({ labels: ['red', 'blue'], minScore: { red: 1, blue: 0 } });
    await images.setRules({ labels: ['blue'] });
  };
  await worker(pictures(0, 2, 200), job, () => worker([], job, change));
  await worker(pictures(2, 4, 200), job);
  expect(datasetIn(store).kept.map(({ label }) => label)).toEqual(Array(4).fill('blue'));
});

test("two separate crawls into one folder keep each other's rows, though one is slow to write them", async () => {
  const store = tempDir();
  const { worker } = await fleet({ store });
  const { writeRows } = await vi.importActual('../../dist/dataset/write.js');
  const [writing, finished] = [deferred(), deferred()];
  let slow = true;
  // The first to close has read the rows, and writes them only when the other has ended, or has had time to.
  vi.mocked(write.writeRows).mockImplementation(async (into, path, rows) => {
    if (slow && path.endsWith('metadata.jsonl')) {
      slow = false;
      writing.resolve();
      await Promise.race([finished.promise, sleep(1500)]);
    }
    return writeRows(into, path, rows);
  });
  onTestFinished(() => void vi.mocked(write.writeRows).mockReset());
  await Promise.all([
    worker(pictures(0, 4, 200)),
    writing.promise.then(() => worker(pictures(4, 8, 200))).finally(finished.resolve),
  ]);
  expect(datasetIn(store).kept).toHaveLength(8);
  await Promise.all([worker(pictures(8, 12, 200)), worker(pictures(12, 16, 200))]);
  expect(datasetIn(store).kept).toHaveLength(16);
  expect(readdirSync(store).filter((name) => name.startsWith('.'))).toEqual([]);
});

test('two commands that share a Redis job fetch each picture once, and keep one of each', async (context) => {
  context.skip(!hasRedis, NO_REDIS);
  const redis = await startRedis();
  context.onTestFinished(redis.close);
  const links = Array.from({ length: 8 }, (_, n) => `<a href="/page?n=${n}">${n}</a>`).join('');
  const server = await site({
    '/': links,
    '/robots.txt': '',
    '/page': (_req, res, { searchParams }) => {
      const n = Number(searchParams.get('n'));
      const shown = [...pictures(n, n + 3, 320), ...pictures(7 - n, 8 - n, 160)];
      html(res, shown.map((path) => `<img src="${path}">`).join(''));
    },
    '*': async (_req, res, { pathname }) => res.end(await jpeg(...pathname.split('/').slice(1).map(Number))),
  });
  const store = tempDir();
  const args = [
    'images',
    server.url(),
    '--store',
    store,
    '--redis',
    redis.url,
    '-s',
    'render=false',
    '-s',
    'concurrency=2',
  ];
  for (const { code, stderr } of await Promise.all([cli(args), cli(args)])) expect(code, stderr).toBe(0);
  expect(datasetIn(store).kept.map(({ width }) => width)).toEqual(Array(10).fill(320));
  expect(server.requests.filter(({ path }) => /^\/\d/.test(path))).toHaveLength(18);
});
