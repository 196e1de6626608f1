import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import Libsql from 'libsql';
import { items, request, run } from 'render-crawl';
import { describe, expect, test } from 'vitest';
import { READ_BYTES } from '../../dist/core/frontier.js';
import { openFolderJob } from '../../dist/frontier/sqlite/open.js';
import { crawlAll } from '../support/crawl.js';
import { cli, jsonLines, site, startCli, tempDir } from '../support/harness.js';
import { html } from '../support/server.js';
import { idsOf, plain, treeSite, treeSpider, upTo, writeTreeSpider } from '../support/tree.js';

const read = (...path) => readFileSync(join(...path), 'utf8');

test('after SIGKILLs, each item is in each feed once, and counters and state are exact', async () => {
  const cwd = tempDir();
  const size = 500;
  let running;
  let left = 0;
  const s = await treeSite(size, () => --left === 0 && running.child.kill('SIGKILL'));
  const spider = writeTreeSpider(cwd, s, 'close(_, crawl) { console.log(crawl.state.count); },');
  writeFileSync(join(cwd, 'a.jsonl'), '{"id":-1}\n');
  const feeds = ['-o', 'a.jsonl', '-O', 'b.json', '-o', 'c.csv'];
  const args = ['run', spider, '--job', 'job', '-a', 'count=1', '-s', 'delay=4', '--stats', 'stats.json', ...feeds];
  for (const pages of [1, 130, 60, 150]) {
    left = pages;
    running = startCli(args, { cwd });
    expect((await running.done).code).toBeNull();
  }
  const { code, stdout, stderr } = await cli(args, { cwd });
  expect([code, stdout]).toEqual([0, `${size}\n`]);
  expect(stderr).toContain('Carrying on');
  expect(idsOf(jsonLines(read(cwd, 'a.jsonl')))).toEqual([-1, ...upTo(size)]);
  expect(idsOf(JSON.parse(read(cwd, 'b.json')))).toEqual(upTo(size));
  expect(read(cwd, 'c.csv').trim().split('\n')).toHaveLength(size + 1);
  expect(JSON.parse(read(cwd, 'stats.json'))).toMatchObject({ pages: size, items: size });

  const fetched = s.requests.length;
  const again = await cli(args, { cwd });
  expect(again.stderr).toContain('already finished');
  expect([again.code, s.requests.length]).toEqual([0, fetched]);
  expect(jsonLines(read(cwd, 'a.jsonl'))).toHaveLength(size + 1);
  expect(JSON.parse(read(cwd, 'b.json'))).toHaveLength(size);
});

test('a job that has finished starts no browser', async () => {
  const s = await site({ '/': '<h1>Hi</h1>' });
  const job = tempDir();
  const spider = { name: 'once', startUrls: [s.url()], parse: () => ({}) };
  expect((await run(spider, { job })).stats['browser.launches']).toBe(1);
  // The pause is time enough for a browser to be started.
  const again = await run({ ...spider, close: () => sleep(500) }, { job });
  expect(again.stats['browser.launches']).toBe(1);
});

test('a job stopped by maxItems loses none when it goes on, nor its place in start()', async () => {
  const s = await site({ '*': 'x' });
  const job = tempDir();
  const output = join(tempDir(), 'out.jsonl');
  function* start() {
    for (const id of upTo(200)) yield request(s.url('/same'), { dedupe: false, meta: { id } });
  }
  const spider = { name: 'lazy', settings: plain, start, parse: ({ meta }) => meta };
  await run(spider, { job, output, settings: { maxItems: 20 } });
  expect(jsonLines(read(output))).toHaveLength(20);
  await run(spider, { job, output });
  expect(idsOf(jsonLines(read(output)))).toEqual(upTo(200));
  expect(s.requests).toHaveLength(200);
});

test('items() with a job carries on after the last item that was read', async () => {
  const spider = treeSpider(await treeSite(40));
  const job = tempDir();
  const seen = [];
  for await (const item of items(spider, { job })) if (seen.push(item) === 10) break;
  for await (const item of items(spider, { job })) seen.push(item);
  expect(idsOf(seen)).toEqual(upTo(40));
});

test('retryFailed fetches only what failed, and repeats no item', async () => {
  let broken = true;
  const s = await treeSite(7, (id, res) => broken && id === 2 && html(res, 'gone', 404));
  const job = tempDir();
  const output = join(tempDir(), 'out.jsonl');
  const spider = {
    ...treeSpider(s),
    *parse(response) {
      yield { id: response.css('h1::text').get() };
      if (broken && response.url.endsWith('/1')) throw new Error('half done');
      yield* response.followAll('a');
    },
  };
  const options = { job, output, settings: { logLevel: 'silent' } };
  expect((await run(spider, options)).stats).toMatchObject({ items: 2, failed: 1, errors: 1 });
  broken = false;
  expect((await run(spider, { ...options, retryFailed: true })).stats).toMatchObject({
    items: 7,
    failed: 0,
    errors: 0,
  });
  expect(idsOf(jsonLines(read(output)))).toEqual(upTo(7));
  expect(s.hits('/0')).toBe(1);
});

test('an incremental job skips pages that gave items, and asks for the others conditionally', async () => {
  const products = ['a', 'b'];
  const unchanged = [];
  const page = (body) => (req, res) => {
    const etag = `"${body().length}"`;
    if (req.headers['if-none-match'] !== etag)
      return res.writeHead(200, { etag, 'content-type': 'text/html' }).end(body());
    unchanged.push(req.url);
    res.writeHead(304).end();
  };
  const s = await site({
    '/': page(() => '<h1>home</h1><a href="/list">list</a>'),
    '/list': page(() => products.map((name) => `<a href="/p/${name}">${name}</a>`).join('')),
    '*': (_, res, url) => html(res, `<h1>${url.pathname}</h1><a href="/list">back</a>`),
  });
  const spider = {
    name: 'shop',
    startUrls: [s.url()],
    settings: { ...plain, incremental: true },
    parse: (response) => [
      response
        .css('h1::text')
        .getAll()
        .map((name) => ({ name })),
      response.followAll('a'),
    ],
  };
  const job = tempDir();
  const round = async () => (await crawlAll(spider, { job })).items.map(({ name }) => name).sort();
  expect(await round()).toEqual(['/p/a', '/p/b', 'home']);
  products.push('c');
  expect(await round()).toEqual(['/p/c']);
  expect(await round()).toEqual([]);
  expect(unchanged).toEqual(['/', '/', '/list']);
  expect(s.hits('/p/a')).toBe(1);
});

test('incremental works on a job that was begun without it', async () => {
  const s = await treeSite(7);
  const [job, spider] = [tempDir(), treeSpider(s)];
  await crawlAll(spider, { job });
  const startUrls = ['/0', '/9'].map(s.url);
  const { items } = await crawlAll({ ...spider, startUrls }, { job, settings: { incremental: true } });
  expect([items, s.hits('/1')]).toEqual([[{ id: 9 }], 1]);
});

test('large items are read back a few at a time', async () => {
  const folder = tempDir();
  const parse = () => upTo(6).map((id) => ({ id, text: 'é'.repeat(READ_BYTES / 4) }));
  await crawlAll({ ...treeSpider(await treeSite(1)), parse }, { job: folder });
  const job = openFolderJob(folder, 'tree', 'breadth');
  expect(idsOf(await job.readItems(1, 200).finally(() => job.close()))).toEqual([1, 2]);
});

describe('is refused, and left as it was', () => {
  const stopped = async () => {
    const s = await treeSite(20);
    const job = tempDir();
    const spider = { ...treeSpider(s), parse: (r) => r.followAll('a', { callback: 'child' }), child: () => ({}) };
    await run(spider, { job, settings: { maxPages: 1 } });
    const refused = async (other, message) => {
      const before = readFileSync(join(job, 'job.db'));
      await expect(run(other, { job })).rejects.toThrow(message);
      expect(readFileSync(join(job, 'job.db')).equals(before)).toBe(true);
    };
    return { job, spider, refused };
  };

  test('for another spider', async () => {
    const { spider, refused } = await stopped();
    await refused({ ...spider, name: 'other' }, /belongs to the spider 'tree'/);
  });

  test('when a callback was renamed', async () => {
    const { job, spider, refused } = await stopped();
    await refused({ ...spider, child: undefined, childs: spider.child }, /'child'.*Did you mean 'childs'/);
    expect((await run(spider, { job })).stats.items).toBe(2);
  });

  test('when its format is newer', async () => {
    const { job, spider, refused } = await stopped();
    const db = new Libsql(join(job, 'job.db'));
    db.exec('PRAGMA user_version = 99; PRAGMA wal_checkpoint(TRUNCATE)');
    db.close();
    await refused(spider, /format 99.*Upgrade/);
  });

  test('while another process has it', async () => {
    const cwd = tempDir();
    const s = await treeSite(3, () => new Promise(() => {}));
    const args = ['run', writeTreeSpider(cwd, s), '--job', 'job'];
    startCli(args, { cwd });
    await expect.poll(() => s.requests.length, { timeout: 60_000 }).toBe(1);
    expect(await cli(args, { cwd })).toMatchObject({
      code: 2,
      stderr: expect.stringContaining('Another crawl is using'),
    });
  });
});

test('a disk that fills stops the crawl clearly, and the job goes on once there is room', async (context) => {
  context.skip(process.platform === 'win32', 'needs ulimit');
  const cwd = tempDir();
  const s = await site({ '*': (_, res, url) => html(res, url.pathname.slice(1)) });
  const spider = join(cwd, 'fat.mjs');
  writeFileSync(
    spider,
    `export default {
      name: 'fat',
      settings: { render: false, robots: false, feedFields: ['id'] },
      startUrls: Array.from({ length: 60 }, (_, id) => '${s.url()}' + id),
      parse: (response) => ({ id: response.text, padding: 'x'.repeat(100_000) }),
    };`,
  );
  const args = ['run', spider, '--job', 'job', '-o', 'out.jsonl', '-s', 'delay=15'];
  const full = await cli(args, { cwd, shell: 'ulimit -f 4000' });
  expect(full).toMatchObject({ code: 1, stderr: expect.stringMatching(/Cannot store the crawl in job.*Make room/) });
  expect((await cli(args, { cwd })).code).toBe(0);
  expect(idsOf(jsonLines(read(cwd, 'out.jsonl')))).toEqual(upTo(60));
});
