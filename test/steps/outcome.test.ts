import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { click, defineSpider, paginate, request } from 'render-crawl';
import { recordCrawl, replayCrawl } from 'render-crawl/testing';
import { expect, onTestFinished, test } from 'vitest';
import { runtimeOf } from '../../dist/core/runtime.js';
import { deferred } from '../../dist/util/deferred.js';
import { crawlAll } from '../support/crawl.js';
import { cli, jsonLines, site, startCli, tempDir } from '../support/harness.js';
import { hasRedis, NO_REDIS, startRedis } from '../support/redis.js';
import { html } from '../support/server.js';
import { listSite, readRows, rowsOf, rowsUpTo } from './support.js';

const spiderFor = (server, more = {}) =>
  defineSpider({ name: 'rows', startUrls: [server.url()], actions: [paginate('#next')], parse: readRows, ...more });
const rows = (...runs) => runs.flatMap(({ items }) => items.map(({ row }) => row));
const ONE_TAB = { concurrency: 1, browser: { pages: 1 } };

test('a retry goes on at its step, and each step has tries of its own', async () => {
  const failing = new Set([1, 3]);
  const server = await listSite(5, (page, _req, res) => failing.delete(page) && res.writeHead(500).end());
  const run = await crawlAll(spiderFor(server), { settings: { actionRetries: 1 } });
  expect(rows(run)).toEqual(rowsUpTo(5));
  expect([run.ok, run.stats['actions.retried'], run.stats.pages]).toEqual([true, 2, 1]);
});

test('a failure names its step, keeps the steps before it, and is taken up there by retryFailed', async () => {
  let isDown = true;
  const server = await listSite(9, (page, _req, res) => isDown && page === 7 && res.writeHead(503).end());
  const options = { job: tempDir(), settings: { actionRetries: 0 } };
  const first = await crawlAll(spiderFor(server), options);
  expect(first.failures[0].error.message).toMatch(/\(step 7, try 1 of 1\)\n.*\/api\/rows answered 503.\n.*Screenshot/);
  expect(rows(first)).toEqual(rowsUpTo(7));
  isDown = false;
  expect(rows(first, await crawlAll(spiderFor(server), { ...options, retryFailed: true }))).toEqual(rowsUpTo(9));
});

test('a stop leaves the rest to the next run, and no page is turned ahead of the callback', async () => {
  const server = await listSite(4);
  const job = tempDir();
  const parse = (response, crawl) => {
    if (response.step === 1) crawl.stop();
    return readRows(response);
  };
  const first = await crawlAll(spiderFor(server, { parse }), { job });
  expect([rows(first), server.hits('/api/rows?page=2')]).toEqual([rowsUpTo(2), 0]);
  expect(rows(first, await crawlAll(spiderFor(server), { job }))).toEqual(rowsUpTo(4));
});

test('a paused crawl turns no page until it is resumed', async () => {
  const server = await listSite(3);
  let hitsAtResume;
  const parse = (response, crawl) => {
    const paused = runtimeOf(crawl).controls.get('paused');
    if (response.step === 0) {
      paused.write(true);
      setTimeout(() => {
        hitsAtResume = server.hits('/api/rows?page=1');
        paused.write(false);
      }, 1000);
    }
    return readRows(response);
  };
  expect([rows(await crawlAll(spiderFor(server, { parse }))), hitsAtResume]).toEqual([rowsUpTo(3), 0]);
});

/** Page `page` of three, with a link to the next. */
const linkedPage = (page: number) =>
  `<ul><li>${rowsOf(page).join('<li>')}</ul>${page < 2 ? `<a id=next href="/?page=${page + 1}">Next</a>` : ''}`;

test('steps wait out an outage of their host, or are left to the next run', async () => {
  for (const maxOutage of [60_000, 300]) {
    const waits = maxOutage > 300;
    let state = 'up';
    let stats;
    const server = await site({
      '/': (_req, res, url) => {
        const page = Number(url.searchParams.get('page'));
        if (page === 2 && state === 'up') state = 'down';
        if (waits && stats.get('outages')) state = 'back';
        html(res, state === 'down' ? 'Down' : linkedPage(page), state === 'down' ? 503 : 200);
      },
    });
    const open = (crawl) => {
      stats = crawl.stats;
    };
    const options = { job: tempDir(), settings: { retries: 0, retryDelay: 50, maxOutage } };
    const first = await crawlAll(spiderFor(server, { open }), options);
    expect([rows(first), first.stats.outages, first.failures]).toEqual([rowsUpTo(waits ? 3 : 2), 1, []]);
    state = 'back';
    expect(rows(first, await crawlAll(spiderFor(server), options))).toEqual(rowsUpTo(3));
  }
});

test('a later step that fails does not send the form before the pager again', async () => {
  const server = await site({
    '/': '<form method=post action=/found><button>Search</button></form>',
    '/found': `<ul><li>a<li>b</ul><button id=next onclick="fetch('/down')">Next</button>`,
    '/down': (_req, res) => res.writeHead(500).end(),
  });
  const run = await crawlAll(spiderFor(server, { actions: [click('button'), paginate('#next')] }));
  expect([rows(run), server.hits('/found')]).toEqual([['a', 'b'], 1]);
  expect(run.failures[0].error.message).toMatch(/step 1, try 1 of 1.*It had sent a POST/s);
});

test('with one tab, a callback can fetch pages, and one that throws frees the tab', async () => {
  const server = await listSite(3, undefined, { '/about': '<h1>About</h1>' });
  const spider = spiderFor(server, {
    startUrls: [server.url('/?throws'), server.url('/?fetches')],
    async parse(response, crawl) {
      if (response.url.endsWith('throws') && response.step === 1) throw new Error('no');
      const about = await crawl.fetch(request(server.url('/about')));
      return { row: `${response.url.split('?')[1]} ${response.step} ${about.css('h1').text()}` };
    },
  });
  const run = await crawlAll(spider, { settings: ONE_TAB });
  expect(rows(run).sort()).toEqual(['fetches 0 About', 'fetches 1 About', 'fetches 2 About', 'throws 0 About']);
  expect(JSON.stringify(run.logs)).toContain('?throws (step 1)');
});

test('a step that is signed out reaches no callback, with signIn or without', async () => {
  let login = 0;
  let expiresAt = 2;
  const server = await listSite(
    4,
    (page, req, res) => {
      if (page === expiresAt) [login, expiresAt] = [login + 1, -1];
      return login > 0 && req.headers.cookie !== `login=${login}` && res.writeHead(401).end();
    },
    {
      '/login': '<a href=/enter>Enter</a>',
      '/enter': (_req, res) =>
        res.writeHead(200, { 'set-cookie': `login=${login}`, 'content-type': 'text/html' }).end('Hi'),
    },
  );
  const signIn = { url: server.url('/login'), actions: [click('a')] };
  const kept = await crawlAll(spiderFor(server, { signIn }), { settings: ONE_TAB });
  expect([rows(kept), kept.stats.signIns]).toEqual([rowsUpTo(4), 2]);
  [login, expiresAt] = [0, 2];
  const lost = await crawlAll(spiderFor(server));
  expect([rows(lost), lost.ok]).toEqual([rowsUpTo(2), false]);
  expect(lost.failures[0].error.message).toMatch(/give the spider signIn.*\(step 2\)/);
});

test('a recording replays every step, and a cache that lacks some makes its way to them', async () => {
  const server = await listSite(3);
  const [folder, dir] = [tempDir(), tempDir()];
  await recordCrawl(spiderFor(server), folder, { settings: { render: 'auto' } });
  const asked = server.requests.length;
  expect(rows(await replayCrawl(spiderFor(server), folder, { settings: { render: 'auto' } }))).toEqual(rowsUpTo(3));
  expect(server.requests).toHaveLength(asked);

  const cache = { enabled: true, dir };
  await crawlAll(spiderFor(server), { settings: { cache, maxItems: 3 } });
  const run = await crawlAll(spiderFor(server), { settings: { cache } });
  expect([rows(run), run.stats['cache.hits']]).toEqual([rowsUpTo(3), 1]);
});

test('crawl.fetch refuses to give only one of many steps', async () => {
  const server = await listSite(2);
  const open = (crawl) => crawl.fetch(request(server.url(), { actions: [paginate('#next')] }));
  await expect(crawlAll(spiderFor(server, { open }))).rejects.toThrow('paginate() gives many responses');
});

function spiderFile(server) {
  const cwd = tempDir();
  writeFileSync(
    join(cwd, 'rows.mjs'),
    `import { defineSpider, paginate } from 'render-crawl';
    export default defineSpider({ name: 'rows', startUrls: ['${server.url()}'], actions: [paginate('#next')],
      parse: (response) => response.css('li').map((row) => ({ row: row.text() })) });`,
  );
  return cwd;
}

test.for(['folder', 'redis'])('a kill in the middle repeats no item (%s)', async (kind, { skip }) => {
  skip(kind === 'redis' && !hasRedis, NO_REDIS);
  const redis = kind === 'redis' ? await startRedis() : undefined;
  onTestFinished(() => redis?.close());
  const midway = deferred();
  let isHeld = true;
  const server = await listSite(4, (page) => isHeld && page === 2 && !midway.resolve());
  const cwd = spiderFile(server);
  const args = ['run', 'rows.mjs', '-o', 'rows.jsonl', ...(redis ? ['--redis', redis.url] : ['--job', 'job'])];
  const first = startCli(args, { cwd });
  await midway.promise;
  first.child.kill('SIGKILL');
  await first.done;
  isHeld = false;
  expect(await cli(args, { cwd })).toMatchObject({ code: 0 });
  expect(rows({ items: jsonLines(readFileSync(join(cwd, 'rows.jsonl'), 'utf8')) })).toEqual(rowsUpTo(4));
});

test('parse shows every step, and the shell goes through them with next()', async () => {
  const server = await listSite(2);
  const cwd = spiderFile(server);
  const shell = startCli(['shell', server.url(), '--spider', 'rows.mjs'], { cwd });
  const first = "response.css('li::text').get()\n";
  shell.child.stdin.end(`${first}next()\n${first}next()\n`);
  const parsed = await cli(['parse', 'rows.mjs', server.url()], { cwd });
  expect(parsed.stdout).toMatch(/2 steps\).*6 items/s);
  expect(await shell.done).toMatchObject({
    code: 0,
    stdout: "'bolt 1'\n'bolt 4'\n",
    stderr: expect.stringMatching(/step 1\)\nThere is no further step/),
  });
});
