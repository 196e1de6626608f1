import { randomUUID } from 'node:crypto';
import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { Redis } from 'ioredis';
import { items, run } from 'render-crawl';
import { afterAll, beforeEach, expect, onTestFinished, test } from 'vitest';
import { READ_BYTES } from '../../dist/core/frontier.js';
import { resolveSettings } from '../../dist/core/settings/layers.js';
import { openStore } from '../../dist/file-stores/open.js';
import { openRedisJob } from '../../dist/frontier/redis/open.js';
import { crawlAll } from '../support/crawl.js';
import { cli, jsonLines, tempDir } from '../support/harness.js';
import { hasRedis, NO_REDIS, startRedis } from '../support/redis.js';
import { startS3 } from '../support/s3.js';
import { idsOf, treeSite, treeSpider, upTo, writeTreeSpider } from '../support/tree.js';

// With no append-only file, it comes back from a kill with what it had at the last SAVE.
let redis;
beforeEach(async (context) => {
  context.skip(!hasRedis, NO_REDIS);
  redis ??= await startRedis(['--appendonly', 'no']);
});
afterAll(() => redis?.close());

async function command(...args: [string, ...string[]]) {
  const client = new Redis(redis.url);
  return client.call(...args).finally(() => client.disconnect());
}
const restart = () => redis.kill().then(redis.start);
const newJob = () => ({ redis: redis.url, jobName: randomUUID() });
const idsIn = (file) => idsOf(jsonLines(readFileSync(file, 'utf8')));

test('a Redis that loses the job under a crawl stops it, and the next run mends the feeds', async () => {
  const dir = tempDir();
  const [added, replaced] = ['added.jsonl', 'replaced.jsonl'].map((name) => join(dir, name));
  let lost;
  const tree = await treeSite(40, (id) => {
    if (id < 20) return;
    lost ??= expect
      .poll(() => idsIn(added).length, { timeout: 60_000 })
      .toBeGreaterThan(3)
      .then(restart);
    return lost;
  });
  const feeds = [{ path: added }, { path: replaced, overwrite: true }];
  const options = { ...newJob(), feeds, settings: { workDir: dir } };
  await expect(crawlAll(treeSpider(tree), options)).rejects.toThrow("has lost the job's latest data");
  const before = idsIn(added);
  expect((await crawlAll(treeSpider(tree), options)).ok).toBe(true);
  expect([idsIn(added), idsIn(replaced)]).toEqual([upTo(40), upTo(40)]);
  const kept = readdirSync(join(dir, 'replaced'), { recursive: true, encoding: 'utf8' });
  expect(
    idsIn(
      join(
        dir,
        'replaced',
        kept.find((name) => name.endsWith('added.jsonl')),
      ),
    ),
  ).toEqual(before);
});

test("after a restart from a snapshot between runs, a file is written again, or refused if it has others' rows", async () => {
  const dir = tempDir();
  const [own, mixed] = ['own.jsonl', 'mixed.jsonl'].map((name) => join(dir, name));
  writeFileSync(mixed, '{"id":-1}\n');
  const [spider, job] = [treeSpider(await treeSite(30)), newJob()];
  const crawl = (paths, settings = {}) =>
    crawlAll(spider, { ...job, feeds: paths.map((path) => ({ path })), settings: { workDir: dir, ...settings } });
  await crawl([own, mixed], { maxPages: 5 });
  await command('save');
  await crawl([own, mixed], { maxPages: 20 });
  await restart();
  // Another worker takes the job past the feeds, in another order.
  await crawl([], { order: 'depth' });
  const before = readFileSync(mixed, 'utf8');
  await expect(crawl([mixed])).rejects.toThrow(/not known which items .*mixed.jsonl has/);
  await crawl([own]);
  expect([idsIn(own), readFileSync(mixed, 'utf8')]).toEqual([upTo(30), before]);
});

test('after such a restart, a remote file is replaced whole, and one that is added to is refused', async () => {
  const s3 = await startS3();
  const store = await openStore(s3.url());
  onTestFinished(store.close);
  const remoteIds = async (name) => idsOf(jsonLines(await text(await store.read(name))));
  const [added, replaced] = [{ path: s3.url('added.jsonl') }, { path: s3.url('replaced.jsonl'), overwrite: true }];
  const [spider, job, workDir] = [treeSpider(await treeSite(30)), newJob(), tempDir()];
  const crawl = (settings = {}) =>
    crawlAll(spider, { ...job, feeds: [added, replaced], settings: { workDir, ...settings } });
  await crawl({ maxPages: 5 });
  await command('save');
  await crawl();
  await restart();
  await expect(crawl()).rejects.toThrow(/not known which items .*added.jsonl has/);
  expect(await remoteIds('added.jsonl')).toEqual(upTo(30));
  await store.delete('added.jsonl');
  await crawl();
  expect([await remoteIds('added.jsonl'), await remoteIds('replaced.jsonl')]).toEqual([upTo(30), upTo(30)]);
});

test('items that a reader of items() never dealt with go to the next one', async () => {
  const spider = { ...treeSpider(await treeSite(1)), parse: () => upTo(10).map((id) => ({ id })) };
  const options = { ...newJob(), settings: { workDir: tempDir(), logLevel: 'silent' } };
  const read = async (most) => {
    const got = [];
    for await (const item of items(spider, options)) if (got.push(item) === most) break;
    return idsOf(got);
  };
  expect(await read(3)).toEqual([0, 1, 2]);
  expect(await read(Infinity)).toEqual(expect.arrayContaining(upTo(10).slice(3)));
  expect(await read(Infinity)).toEqual([]);
});

test('what was printed, even at the very end, is not printed again', async () => {
  const cwd = tempDir();
  const args = ['run', writeTreeSpider(cwd, await treeSite(3)), '--redis', redis.url, '--job-name', randomUUID()];
  expect((await cli([...args, '-o', '-:csv'], { cwd })).stdout.match(/\d/g)).toHaveLength(3);
  expect(await cli(args, { cwd })).toMatchObject({ code: 0, stdout: '' });
});

test('crawl.state is merged by key', async () => {
  const name = randomUUID();
  async function worker() {
    const job = await openRedisJob({ url: redis.url, name, spider: 'spider', settings: resolveSettings([]) });
    onTestFinished(() => job.close());
    return { state: job.progress.state as Record<string, unknown>, save: () => job.checkpoint(job.progress) };
  }
  const [one, two] = [await worker(), await worker()];
  Object.assign(one.state, { a: new Date(0), gone: 1, both: 1 });
  Object.assign(two.state, { b: 2, both: 2 });
  await one.save().then(two.save);
  delete one.state.gone;
  await one.save().then(two.save);
  const merged = { a: new Date(0), b: 2, both: 2 };
  expect([two.state, (await worker()).state]).toEqual([merged, merged]);
});

test('a user with no dangerous commands, and so no INFO, can crawl', async () => {
  await command('acl', 'setuser', 'crawler', 'on', '>word', '~render-crawl:*', '+@all', '-@dangerous');
  const url = redis.url.replace('//', '//crawler:word@');
  const crawl = await crawlAll(treeSpider(await treeSite(7)), { ...newJob(), redis: url });
  expect([crawl.ok, idsOf(crawl.items)]).toEqual([true, upTo(7)]);
});

test('large items are read back a few at a time, from Redis and from the drain', async () => {
  const [drain, job, tree] = [tempDir(), newJob(), await treeSite(1)];
  const all = upTo(1010).map((id) => ({ id, text: 'é'.repeat(id < 995 ? 1 : READ_BYTES / 4) }));
  const spider = { ...treeSpider(tree), parse: () => all };
  const settings = { workDir: tempDir(), logLevel: 'silent' as const };
  await run(spider, { ...job, drain, settings });
  const opened = await openRedisJob({
    ...{ url: redis.url, name: job.jobName, spider: 'tree' },
    ...{ settings: { ...resolveSettings([]), ...settings }, drain: await openStore(drain) },
  });
  onTestFinished(() => opened.close());
  for (const from of [995, 1000])
    expect((await opened.readItems(from, 200)).map(({ id }) => id)).toEqual([from, from + 1]);
});
