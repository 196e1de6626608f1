import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Redis } from 'ioredis';
import Libsql from 'libsql';
import { click, dedupePipeline, fill, request, scroll, waitFor } from 'render-crawl';
import { describe, expect, onTestFinished, test } from 'vitest';
import { fingerprint } from '../../dist/core/fingerprint.js';
import { requestKey } from '../../dist/core/request-key.js';
import { summaryLines } from '../../dist/monitor/summary.js';
import { crawlAll } from '../support/crawl.js';
import { cli, jsonLines, site, tempDir } from '../support/harness.js';
import { hasRedis, NO_REDIS, startRedis } from '../support/redis.js';
import { html } from '../support/server.js';

const plain = { render: false, retryDelay: 1 };
const to =
  (location, status = 301) =>
  (_req, res) =>
    res.writeHead(status, { location }).end();
const heading = (response) => ({ name: response.css('h1').text() });
const names = (items) => items.map(({ name }) => name).sort();

async function sharedRedis(context) {
  context.skip(!hasRedis, NO_REDIS);
  const redis = await startRedis();
  onTestFinished(redis.close);
  return redis.url;
}

describe("a request's key", () => {
  const key = (options, actions = []) => requestKey(request('https://a.example/', options), { actions });

  test('counts acting actions and own headers', () => {
    const kinds = [
      {},
      { actions: [fill('#q', 'cats')] },
      { actions: [fill('#q', 'dogs')] },
      { actions: [click('a'), click('b')] },
      { actions: [click('b'), click('a')] },
      { headers: { 'accept-language': 'de' } },
      { headers: { 'accept-language': 'fr' } },
    ];
    expect(new Set(kinds.map((options) => key(options))).size).toBe(kinds.length);
    expect(key({ actions: [] }, [scroll()])).not.toBe(key({}, [scroll()]));
  });

  test('does not count waits, time limits, spelling, the referer or the default actions', () => {
    expect(key({ actions: [waitFor('a')], headers: { Referer: 'https://b.example/' } })).toBe(key({}));
    expect(key({ actions: [click('a', { timeout: 5 }), waitFor('b')] })).toBe(key({ actions: [click('a')] }));
    expect(key({ headers: { A: '1', b: '2' } })).toBe(key({ headers: { b: '2', a: '1' } }));
    expect(key({ actions: [scroll()] }, [scroll()])).toBe(key({}, [scroll()]));
  });
});

describe('one URL with several headers', () => {
  async function languages() {
    const server = await site({
      '*': (req, res) => html(res, `<h1>${req.url} ${req.headers['accept-language']}</h1>`),
    });
    const ask = (path, language) => request(server.url(path), { headers: { 'accept-language': language } });
    const start = () => [ask('/old', 'de'), ask('/new', 'de'), ask('/new', 'fr'), ask('/new', 'de')];
    return { server, ask, spider: { name: 'languages', settings: plain, start, parse: heading } };
  }
  const empty = (spider) => ({ ...spider, start: () => [] });

  test('gives an item for each, and dedupePipeline tells them apart in a job', async () => {
    const { spider } = await languages();
    expect(names((await crawlAll(spider)).items)).toEqual(['/new de', '/new fr', '/old de']);
    const pipelines = [dedupePipeline({ key: (item) => item.name.slice(0, 4) })];
    expect((await crawlAll({ ...spider, pipelines }, { job: tempDir() })).items).toHaveLength(2);
  });

  test('in a job of format 1 is not fetched again, while a new URL is', async () => {
    const { server, ask, spider } = await languages();
    const job = tempDir();
    await crawlAll(empty(spider), { job });
    const db = new Libsql(join(job, 'job.db'));
    db.exec(`INSERT INTO seen VALUES ('${fingerprint(ask('/old', 'de'))}');
      DELETE FROM records WHERE key = '"progress"'; PRAGMA user_version = 1`);
    const { items } = await crawlAll(spider, { job });
    expect([names(items), server.hits('/old')]).toEqual([['/new de', '/new fr'], 0]);
    expect(db.prepare('PRAGMA user_version').get().user_version).toBe(2);
    db.close();
  });

  test('in a Redis job of format 1 likewise', async (context) => {
    const redis = await sharedRedis(context);
    const { server, ask, spider } = await languages();
    const client = new Redis(redis);
    onTestFinished(() => client.disconnect());
    await client.hset('render-crawl:{languages}:meta', { format: 1, spider: 'languages', id: 'abcd1234' });
    await client.sadd('render-crawl:{languages}:seen', fingerprint(ask('/old', 'de')));
    const runs = await Promise.all([1, 2].map(() => crawlAll(spider, { redis })));
    expect([names(runs.flatMap(({ items }) => items)), server.hits('/old')]).toEqual([['/new de', '/new fr'], 0]);
    expect((await crawlAll(spider, { redis })).stats['duplicates.start']).toBe(1);
    expect(await client.hget('render-crawl:{languages}:meta', 'format')).toBe('2');
  });

  test('that an incremental job of format 1 has read stays skipped', async () => {
    const { server, ask, spider } = await languages();
    const options = { job: tempDir(), settings: { incremental: true } };
    await crawlAll(empty(spider), options);
    const db = new Libsql(join(options.job, 'job.db'));
    const visit = JSON.stringify({ round: 0, gaveItems: true, gaveRequests: false, given: [] });
    db.exec(`INSERT INTO records VALUES ('visits', '"${fingerprint(ask('/old', 'de'))}"', '${visit}')`);
    db.close();
    expect(names((await crawlAll(spider, options)).items)).toEqual(['/new de', '/new fr']);
    expect([(await crawlAll(spider, options)).items, server.hits('/old'), server.hits('/new')]).toEqual([[], 0, 2]);
  });
});

test("a link back to a start page is a duplicate, though that page had the spider's actions", async () => {
  const nav = '<a href=/a></a><a href=/b></a>';
  const server = await site({ '/a': `<h1>a</h1>${nav}`, '/b': `<h1>b</h1>${nav}` });
  const { items } = await crawlAll({
    name: 'home',
    startUrls: [server.url('/a'), server.url('/b')],
    actions: [click('h1')],
    parse: (response) => [heading(response), ...response.followAll('a')],
  });
  expect([names(items), server.hits('/a'), server.hits('/b')]).toEqual([['a', 'b'], 1, 1]);
});

test('the summary counts duplicates, and names the start requests among them', async () => {
  const server = await site({ '/': '<a href=/></a>', '/old': to('/') });
  const startUrls = ['/#flow/1', '/#flow/2', '/old'].map(server.url);
  const parse = (response) => response.followAll('a');
  const ending = await crawlAll({ name: 'flows', startUrls, settings: { ...plain, concurrency: 1 }, parse });
  const text = summaryLines(ending).join('\n');
  expect(text).toMatch(/Duplicates +3 +redirect: 1, start: 1/);
  expect(text).toContain(`duplicates: ${startUrls[1]}, ${startUrls[2]} (ends at ${server.url()}). A fragment`);
});

describe('URLs that redirect to one page', () => {
  async function shop() {
    let flaky = 0;
    const server = await site({
      '/kettle/': (_req, res) => html(res, `<h1>Kettle</h1>${Math.random()}`),
      '/flaky': (req, res) => (flaky++ === 0 ? res.writeHead(503).end() : to('/kettle/')(req, res)),
      '/robots.txt': '',
      '*': to('/kettle/', 302),
    });
    const spider = (...asked) => ({
      name: 'shop',
      settings: plain,
      start: () => asked.map((one) => [one].flat()).map(([path, options]) => request(server.url(path), options)),
      parse: heading,
      other: heading,
    });
    return { server, spider };
  }

  test.each([false, true])('give it once, in any order and after a retry (render: %s)', async (render) => {
    const { spider } = await shop();
    const { items, stats } = await crawlAll(spider('/p/7', '/kettle/', '/kettle', '/flaky'), { settings: { render } });
    expect([names(items), stats['duplicates.redirect']]).toEqual([['Kettle'], 3]);
  });

  test.each([
    { dedupe: false },
    { method: 'POST' },
    { callback: 'other' },
    { session: 'other' },
    { headers: { 'accept-language': 'de' } },
  ])('give it again for %o', async (options) => {
    const { spider } = await shop();
    expect((await crawlAll(spider('/kettle/', '/p/6', ['/p/7', options]))).items).toHaveLength(2);
  });

  test('give it once when both have the same actions', async () => {
    const options = { render: true, actions: [click('h1')] };
    const { spider } = await shop();
    expect((await crawlAll(spider(['/kettle/', options], ['/p/7', options]))).items).toHaveLength(1);
  });

  test('give it once among workers', async (context) => {
    const redis = await sharedRedis(context);
    const spider = (await shop()).spider(...Array.from({ length: 40 }, (_, n) => `/p/${n}`));
    const runs = await Promise.all([1, 2, 3].map(() => crawlAll(spider, { redis, settings: { concurrency: 2 } })));
    expect(runs.flatMap(({ items }) => items)).toHaveLength(1);
  });

  test('give it once in all the rounds of an incremental job', async () => {
    const { spider } = await shop();
    const options = { job: tempDir(), settings: { incremental: true } };
    expect((await crawlAll(spider('/p/7', '/kettle/'), options)).items).toHaveLength(1);
    expect((await crawlAll(spider('/p/8', '/kettle/', '/p/7'), options)).items).toEqual([]);
  });

  test('give it once when the crawl is killed while its callback runs, after the other was dropped', async () => {
    const { server } = await shop();
    const cwd = tempDir();
    writeFileSync(
      join(cwd, 'shop.mjs'),
      `export default { name: 'shop', settings: { render: false }, startUrls: ['${server.url('/a')}', '${server.url('/b')}'],
        async parse(response, { args, stats, job }) {
          if (!args.die) return { name: response.css('h1').text() };
          while (!stats.get('duplicates')) await new Promise((resolve) => setTimeout(resolve, 10));
          await job.checkpoint({ stats: {}, state: {}, started: true, round: 0 });
          process.kill(process.pid, 'SIGKILL');
        } }`,
    );
    expect((await cli(['run', 'shop.mjs', '--job', 'job', '-a', 'die=1'], { cwd })).code).toBe(null);
    const { stdout } = await cli(['run', 'shop.mjs', '--job', 'job', '-o', '-'], { cwd });
    expect([jsonLines(stdout), server.hits('/a') + server.hits('/b')]).toEqual([[{ name: 'Kettle' }], 3]);
  });

  test('by script give it once, unless its content differs or actions led there', async () => {
    const server = await site({
      '/alias': "<h1>Kettle</h1><script>history.replaceState(0, '', '/kettle')</script>",
      '/item':
        "<h1></h1><script>document.querySelector('h1').append(location.search); history.replaceState(0, '', '/item')</script>",
      '/form': '<a href=/thanks>Send</a>',
      '/thanks': '<h1>Thanks</h1>',
    });
    const { items } = await crawlAll({
      name: 'app',
      *start() {
        yield* ['/alias?1', '/alias?2', '/item?1', '/item?2'].map(server.url);
        for (const n of [1, 2]) yield request(server.url(`/form?${n}`), { actions: [click('a')] });
      },
      parse: heading,
    });
    expect(names(items)).toEqual(['?1', '?2', 'Kettle', 'Thanks', 'Thanks']);
  });
});

test('followAll says to use revealLinks when its matches have no link', async () => {
  const server = await site({
    '/': '<p class=row>a</p><a class=js href=#>b</a><a class=mail href=mailto:a@b.example>c</a><a class="next disabled">d</a>',
  });
  const parse = (response) =>
    ['.row', '.js', '.mail', '.next', '.none'].flatMap((one) =>
      one === response.meta.one ? response.followAll(one) : [],
    );
  const start = () =>
    ['.row', '.js', '.mail', '.next', '.none'].map((one) => request(server.url(), { meta: { one }, dedupe: false }));
  const { logs } = await crawlAll({ name: 'rows', settings: plain, start, parse });
  const hints = logs.flatMap(({ msg }) => /revealLinks\(.(.*).\)/.exec(msg)?.[1] ?? []);
  expect(hints.sort()).toEqual(['.js', '.row']);
});
