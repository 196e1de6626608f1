import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { readdirSync, readFileSync } from 'node:fs';
import { connect, createServer } from 'node:net';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { createServer as createTlsServer } from 'node:tls';
import { Redis } from 'ioredis';
import { request, run } from 'render-crawl';
import { beforeAll, beforeEach, describe, expect, onTestFinished, test } from 'vitest';
import { resolveSettings } from '../../dist/core/settings/layers.js';
import { openStore } from '../../dist/file-stores/open.js';
import { openRedisJob } from '../../dist/frontier/redis/open.js';
import { crawlAll } from '../support/crawl.js';
import { cli, jsonLines, site, startCli, tempDir } from '../support/harness.js';
import { hasRedis, NO_REDIS, startRedis } from '../support/redis.js';
import { startS3 } from '../support/s3.js';
import { html } from '../support/server.js';
import { idsOf, plain, treeSite, treeSpider, upTo, writeTreeSpider } from '../support/tree.js';
import { frontierContract } from './contract.js';

let redis;
beforeAll(async () => {
  if (hasRedis) redis = await startRedis();
  return () => redis?.close();
});
beforeEach((context) => context.skip(!hasRedis, NO_REDIS));

const read = (...path) => readFileSync(join(...path), 'utf8');
const newJob = () => ({ redis: redis.url, jobName: randomUUID() });
const fleet = (size, spider, options = {}) => {
  const job = newJob();
  return Promise.all(upTo(size).map(() => crawlAll(spider, { ...job, ...options })));
};
const client = (url) => {
  const opened = new Redis(url);
  onTestFinished(() => opened.disconnect());
  return opened;
};

describe('the contract', () => {
  frontierContract(() => {
    const name = randomUUID();
    return async () => {
      const job = await openRedisJob({ url: redis.url, name, spider: 'spider', settings: resolveSettings([]) });
      onTestFinished(() => job.close());
      return job;
    };
  });
});

test('workers share the work, and each ends with the counters and the items of the whole job', async () => {
  const s = await treeSite(300);
  const dir = tempDir();
  const job = newJob();
  const worker = (file) =>
    crawlAll(treeSpider(s), { ...job, feeds: [{ path: join(dir, file) }], settings: { workDir: dir, delay: 3 } });
  const workers = await Promise.all([worker('a.jsonl'), worker('b.jsonl'), worker('b.jsonl')]);
  expect(idsOf(workers.flatMap(({ items }) => items))).toEqual(upTo(300));
  expect(workers.filter(({ items }) => items.length > 0).length).toBeGreaterThan(1);
  expect(s.requests).toHaveLength(300);
  for (const { stats, ok } of workers) expect({ ...stats, ok }).toMatchObject({ pages: 300, items: 300, ok: true });

  const late = await worker('c.jsonl');
  expect(late.notes.join()).toContain('already finished');
  expect(late.stats).toMatchObject({ requests: 300, 'pages.plain': 300 });
  for (const file of ['a.jsonl', 'b.jsonl', 'c.jsonl']) expect(idsOf(jsonLines(read(dir, file)))).toEqual(upTo(300));
});

test("a host's concurrency holds across workers, for their own fetches too, while another host goes on", async () => {
  let active = 0;
  let most = 0;
  const fast = await site({ '*': 'x' }, '127.0.0.2');
  const slow = await site({
    '*': async (_, res) => {
      most = Math.max(most, ++active);
      await expect.poll(() => fast.requests.length, { timeout: 60_000, interval: 5 }).toBe(30);
      await new Promise((resolve) => setTimeout(resolve, 5));
      active--;
      html(res, 'x');
    },
  });
  const spider = {
    name: 'two',
    settings: { ...plain, concurrencyPerHost: 2 },
    startUrls: [slow, fast].flatMap((host) => upTo(30).map((n) => host.url(`/${n}`))),
    parse: async ({ url }, crawl) => void (url.startsWith(slow.origin) && (await crawl.fetch(request(`${url}/more`)))),
  };
  await fleet(3, spider);
  expect([most, slow.requests.length]).toEqual([2, 60]);
});

test("a host's delay holds across workers", async () => {
  const s = await site({ '*': 'x' });
  const began = performance.now();
  const startUrls = upTo(12).map((n) => s.url(`/${n}`));
  await fleet(3, { name: 'slow', settings: { ...plain, delay: 150 }, startUrls, parse() {} });
  expect(s.requests).toHaveLength(12);
  for (const [index, { at }] of s.requests.entries()) expect(at - began).toBeGreaterThanOrEqual(index * 149);
});

test.for(['maxPages', 'maxItems'])('%s is a limit on the whole job', async (limit) => {
  const file = join(tempDir(), 'out.jsonl');
  const s = await treeSite(Infinity);
  const options = { ...newJob(), settings: { [limit]: 40 } };
  await Promise.all(upTo(3).map(() => crawlAll(treeSpider(s), options)));
  expect((await crawlAll(treeSpider(s), { ...options, feeds: [{ path: file }] })).reason).toBe(limit);
  expect(jsonLines(read(file))).toHaveLength(40);
});

test("a session's cookies reach the other workers", async () => {
  const s = await site({
    '/login': (_, res) => res.writeHead(200, { 'set-cookie': 'id=7' }).end(),
    '*': (req, res) => html(res, req.headers.cookie ?? 'none'),
  });
  const spider = {
    name: 'login',
    settings: { ...plain, concurrency: 1, delay: 20 },
    startUrls: [s.url('/login')],
    parse: (response) => upTo(40).map((n) => response.follow(`/${n}`, { callback: 'page' })),
    page: ({ text }) => ({ text }),
  };
  const workers = await fleet(3, spider);
  expect(workers.flatMap(({ items }) => items.map(({ text }) => text))).toEqual(Array(40).fill('id=7'));
});

test('one worker killed, one frozen and Redis restarted: each item once', async () => {
  const own = await startRedis();
  onTestFinished(own.close);
  const size = 400;
  const cwd = tempDir();
  const hung = new Set();
  let asked = 0;
  // Each of the two victims is struck while it holds a request.
  const s = await site({
    '*': async (req, res, url) => {
      const id = Number(url.pathname.slice(1));
      const name = req.headers['user-agent'];
      if (name !== 'survivor' && id > 15 && !hung.has(name)) {
        hung.add(name);
        workers[name].child.kill(name === 'killed' ? 'SIGKILL' : 'SIGSTOP');
      }
      if (id > 100) await expect.poll(() => hung.size, { timeout: 60_000 }).toBe(2);
      if (++asked === 200) await own.kill().then(own.start);
      html(
        res,
        `<h1>${id}</h1>${[2 * id + 1, 2 * id + 2].filter((n) => n < size).map((n) => `<a href="/${n}">x</a>`)}`,
      );
    },
  });
  const spider = writeTreeSpider(cwd, s);
  const start = (name) =>
    startCli(
      ['run', spider, '--redis', own.url, '-O', `${name}.json`, '-s', `userAgent=${name}`, '-s', 'concurrency=2'],
      { cwd },
    );
  const workers = Object.fromEntries(['killed', 'frozen', 'survivor'].map((name) => [name, start(name)]));
  expect(await workers.survivor.done).toMatchObject({ code: 0 });
  workers.frozen.child.kill('SIGCONT');
  expect(await workers.frozen.done).toMatchObject({ code: 0 });
  expect(await start('killed').done).toMatchObject({ code: 0 });
  for (const name of Object.keys(workers)) expect(idsOf(JSON.parse(read(cwd, `${name}.json`)))).toEqual(upTo(size));
}, 180_000);

test('a job too large for Redis stops clearly, and goes on with a store that drains its items', async () => {
  const own = await startRedis(['--maxmemory', '12mb']);
  onTestFinished(own.close);
  const s = await treeSite(150);
  const [drain, dir] = [tempDir(), tempDir()];
  const spider = {
    ...treeSpider(s),
    *parse(response) {
      const page = Number(response.css('h1::text').get());
      for (const n of upTo(50)) yield { id: page * 50 + n, padding: 'x'.repeat(3000) };
      yield* response.followAll('a');
    },
  };
  const options = {
    redis: own.url,
    settings: { concurrency: 4, workDir: dir, feedFields: ['id'], logLevel: 'silent' },
  };
  await expect(run(spider, options)).rejects.toThrow(/OOM.*--drain/);
  await run(spider, { ...options, drain, output: join(dir, 'a.jsonl') });
  expect(readdirSync(drain, { recursive: true }).filter((file) => file.endsWith('.gz'))).toHaveLength(7);
  expect(await client(own.url).llen('render-crawl:{tree}:items')).toBe(500);
  await expect(run(spider, { ...options, output: join(dir, 'b.jsonl') })).rejects.toThrow('the same --drain');
  await run(spider, { ...options, drain, output: join(dir, 'b.jsonl') });
  for (const file of ['a.jsonl', 'b.jsonl']) expect(idsOf(jsonLines(read(dir, file)))).toEqual(upTo(7500));
});

test('a wrong password and an unreachable server are named, and the password is not', async () => {
  const own = await startRedis(['--requirepass', 'right']);
  onTestFinished(own.close);
  const cwd = tempDir();
  const args = ['run', writeTreeSpider(cwd, await treeSite(1)), '--redis', own.url.replace('//', '//:hunter2@')];
  const refused = await cli(args, { cwd });
  await own.kill();
  const away = await cli(args, { cwd });
  expect(refused).toMatchObject({ code: 2, stderr: expect.stringContaining('refused the password') });
  expect(away).toMatchObject({ code: 2, stderr: expect.stringMatching(/Cannot reach Redis.*ECONNREFUSED/) });
  expect(refused.stderr + away.stderr).not.toContain('hunter2');
});

test("another spider's job and a newer format are refused", async () => {
  const job = newJob();
  const spider = treeSpider(await treeSite(1));
  await crawlAll(spider, job);
  await expect(run({ ...spider, name: 'other' }, job)).rejects.toThrow("belongs to the spider 'tree'");
  await client(redis.url).hset(`render-crawl:{${job.jobName}}:meta`, 'format', 99);
  await expect(run(spider, job)).rejects.toThrow(/format 99.*Upgrade/);
});

test('workers drain to S3 and write a feed there, each item once, also after a stop', async () => {
  const s3 = await startS3();
  const spider = {
    ...treeSpider(await treeSite(25)),
    *parse(response) {
      const page = Number(response.css('h1::text').get());
      for (const n of upTo(100)) yield { id: page * 100 + n };
      yield* response.followAll('a');
    },
  };
  const job = { ...newJob(), drain: s3.url('drained') };
  const workDir = tempDir();
  const added = { path: s3.url('added.jsonl') };
  const replaced = { path: s3.url('replaced.jsonl'), overwrite: true };
  await crawlAll(spider, { ...job, feeds: [added, replaced], settings: { workDir, maxPages: 12 } });
  await Promise.all([
    crawlAll(spider, { ...job, feeds: [added, replaced], settings: { workDir } }),
    crawlAll(spider, { ...job, feeds: [added, replaced] }),
  ]);
  await crawlAll(spider, { ...job, feeds: [added, replaced] });

  const store = await openStore(s3.url());
  onTestFinished(store.close);
  for (const file of ['replaced.jsonl', 'added.jsonl']) {
    expect(idsOf(jsonLines(await text(await store.read(file))))).toEqual(upTo(2500));
  }
  expect(await client(redis.url).llen(`render-crawl:{${job.jobName}}:items`)).toBe(500);
});

test('a database that Redis lacks is refused, and not swapped for the first', async () => {
  await expect(run(treeSpider(await treeSite(1)), { redis: `${redis.url}/99` })).rejects.toThrow('out of range');
});

async function portOf(server) {
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => void server.close());
  return server.address().port;
}

test('a command whose answer is lost with the connection takes effect once, and its items are passed on', async () => {
  const cuts = ['"entries":[{', '"parts":0'];
  const proxy = createServer((near) => {
    const far = connect(Number(new URL(redis.url).port), '127.0.0.1');
    let cutting = false;
    near.on('data', (bytes) => {
      if (!cutting && cuts.length > 0 && bytes.includes(cuts[0])) cutting = Boolean(cuts.shift());
      far.write(bytes);
    });
    far.on('data', (bytes) => (cutting ? near.destroy() : near.write(bytes)));
    near.on('error', () => {}).on('close', () => far.end());
    far.on('error', () => {});
  });
  const s = await site({ '*': 'x' });
  const spider = {
    name: 'cut',
    settings: plain,
    start: () => [request(s.url(), { dedupe: false })],
    parse: () => ({ id: 0 }),
  };
  const { items } = await crawlAll(spider, { ...newJob(), redis: `redis://127.0.0.1:${await portOf(proxy)}` });
  expect([cuts, items, s.requests.length]).toEqual([[], [{ id: 0 }], 1]);
});

test('TLS names the server, however the scheme is spelt', async () => {
  const names = [];
  const server = createTlsServer({ SNICallback: (name, done) => names.push(name) && done(new Error('no')) });
  const url = `REDISS://localhost:${await portOf(server)}?family=4`;
  await expect(run(treeSpider(await treeSite(1)), { redis: url })).rejects.toThrow('Cannot reach Redis');
  expect(names).toContain('localhost');
});

test('a URL that ioredis would misread is refused', async () => {
  const spider = treeSpider(await treeSite(1));
  for (const url of [`${redis.url}/jobs`, redis.url.replace('//', '//:50%off@')])
    await expect(run(spider, { redis: url })).rejects.toThrow('--redis takes a URL');
});
