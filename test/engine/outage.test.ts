import { filePipeline, paginate, request, waitFor } from 'render-crawl';
import { describe, expect, onTestFinished, test } from 'vitest';
import { listSite, readRows, rowsUpTo } from '../steps/support.js';
import { crawlAll } from '../support/crawl.js';
import { site, tempDir } from '../support/harness.js';
import { hasRedis, NO_REDIS, startRedis } from '../support/redis.js';
import { html } from '../support/server.js';
import { idsOf, plain, treeSite, treeSpider, upTo } from '../support/tree.js';

const QUICK = { retryDelay: 10, maxRetryDelay: 100 };
const refuse = (status) => (res) => html(res, 'Trouble', status);

/** A tree that fails every request from its tenth on, for as long as `isDown` says so. */
async function failingTree(size, fail, isDown) {
  let [asked, failed] = [0, 0];
  const tree = await treeSite(size, (_, res) => {
    if (++asked < 10 || !isDown(failed)) return;
    failed++;
    fail(res);
  });
  return { ...tree, failed: () => failed };
}

describe('a host that keeps failing', () => {
  test.for([
    ['503', refuse(503)],
    ['429', refuse(429)],
    ['403', refuse(403)],
    ['a dropped connection', (res) => res.writeHead(200).socket.destroy()],
  ])('with %s is waited for, even with no retries', async ([, fail]) => {
    let backAt;
    const tree = await failingTree(100, fail, () => {
      backAt ??= performance.now() + 600;
      return performance.now() < backAt;
    });
    const run = await crawlAll(treeSpider(tree), { settings: { ...QUICK, retries: 0 } });
    expect(run).toMatchObject({ ok: true, failures: [] });
    expect(idsOf(run.items)).toEqual(upTo(100));
  });

  test('for too short a time for a probe to see it costs no page', async () => {
    const blocked = new Set([7, 8, 9, 10]);
    const held = [];
    const tree = await treeSite(11, async (id, res) => {
      if (!blocked.delete(id)) return;
      // They are refused together, and after the others have been answered.
      await new Promise((resolve) => held.push(resolve) === 4 && setTimeout(() => held.map((go) => go()), 100));
      html(res, '', 403);
    });
    const run = await crawlAll(treeSpider(tree));
    expect([run.stats.outages, idsOf(run.items)]).toEqual([undefined, upTo(11)]);
  });

  test('is given up after maxOutage, while others go on, and the same job carries on', async () => {
    let down = true;
    const tree = await failingTree(300, refuse(500), () => down);
    const other = await treeSite(30);
    const spider = { ...treeSpider(tree), startUrls: [tree.url('/0'), other.url('/0')] };
    const options = { job: tempDir(), settings: { ...QUICK, maxOutage: 500 } };
    const first = await crawlAll(spider, options);
    expect(first).toMatchObject({ ok: false, reason: 'maxOutage', failures: [] });
    expect([first.items.length, first.verdict.givenUp]).toEqual([39, [new URL(tree.origin).host]]);
    // The job remembers that the host can answer, so a run that finds it still down uses up nothing either.
    expect(await crawlAll(spider, options)).toMatchObject({ ok: false, failures: [], items: [] });
    down = false;
    const last = await crawlAll(spider, options);
    expect([last.ok, last.items.length]).toEqual([true, 291]);
  });

  test('at its robots.txt is waited for by a job that carries on', async () => {
    let failures = 0;
    const s = await site({ '/robots.txt': (_, res) => html(res, '', failures-- > 0 ? 503 : 404), '*': 'x' });
    const spider = { name: 's', startUrls: upTo(9).map((n) => s.url(`/${n}`)), parse: () => ({ one: 1 }) };
    const [job, settings] = [tempDir(), { ...QUICK, render: false, retries: 0 }];
    await crawlAll(spider, { job, settings: { ...settings, maxPages: 1 } });
    failures = 3;
    expect(await crawlAll(spider, { job, settings })).toMatchObject({ ok: true, stats: { pages: 9, failed: 0 } });
  });

  test("takes along to the next run a page whose callback's own fetch it refused", async () => {
    let down = true;
    const s = await site({
      '/': (_, res) => html(res, '', down && s.hits('/price') ? 503 : 200),
      '/price': (_, res) => html(res, '7', down ? 503 : 200),
    });
    const parse = async (_, crawl) => ({ price: (await crawl.fetch(request(s.url('/price')))).text });
    const spider = { name: 's', startUrls: [s.url()], settings: { ...plain, ...QUICK, maxOutage: 200 }, parse };
    const job = tempDir();
    expect(await crawlAll(spider, { job })).toMatchObject({ ok: false, stats: { errors: 0 } });
    down = false;
    expect(await crawlAll(spider, { job })).toMatchObject({ ok: true, items: [{ price: '7' }] });
  });

  test('to serve files is given up, and the same job fetches them later', async () => {
    let down = true;
    const cdn = await site({ '*': (_, res) => html(res, 'file', down && cdn.requests.length > 1 ? 503 : 200) });
    const tree = await treeSite(7);
    const spider = {
      ...treeSpider(tree),
      pipelines: [filePipeline({ store: tempDir() })],
      parse: (response) => [{ fileUrls: [cdn.url(`/${response.css('h1').text()}.txt`)] }, ...response.followAll('a')],
    };
    const options = { job: tempDir(), settings: { ...QUICK, maxOutage: 200, concurrency: 1 } };
    expect(await crawlAll(spider, options)).toMatchObject({ ok: false, stats: { items: 7, 'files.kept': 1 } });
    down = false;
    expect(await crawlAll(spider, options)).toMatchObject({ ok: true, stats: { 'files.kept': 7 } });
  });

  test('is paused and given up by all the workers of a fleet', async (context) => {
    context.skip(!hasRedis, NO_REDIS);
    const redis = await startRedis();
    onTestFinished(redis.close);
    let down = true;
    const tree = await failingTree(200, refuse(503), () => down);
    const options = { redis: redis.url, settings: { ...QUICK, maxOutage: 1500, concurrency: 2 } };
    const fleet = () => Promise.all([1, 2].map(() => crawlAll(treeSpider(tree), options)));
    const first = await fleet();
    expect(first).toMatchObject([1, 2].map(() => ({ ok: false, reason: 'maxOutage', failures: [] })));
    const pauses = first.flatMap(({ logs }) => logs.filter(({ msg }) => msg.includes('keeps failing')));
    expect(pauses).toHaveLength(1);
    down = false;
    const last = await fleet();
    expect(last.map(({ ok }) => ok)).toEqual([true, true]);
    expect(idsOf([...first, ...last].flatMap(({ items }) => items))).toEqual(upTo(200));
  });
});

describe('no pause comes of', () => {
  test('a host that never answered well', async () => {
    const s = await site({ '*': (_, res) => html(res, '', 503) });
    const spider = { name: 's', startUrls: upTo(30).map((n) => s.url(`/${n}`)), settings: plain, parse() {} };
    const run = await crawlAll(spider, { settings: QUICK });
    expect([run.ok, run.failures.length, run.stats.outages, s.requests.length]).toEqual([false, 30, undefined, 90]);
  });

  test('a few bad pages among good ones', async () => {
    const tree = await treeSite(100, (id, res) => id >= 93 && html(res, '', id % 2 ? 500 : 403));
    const run = await crawlAll(treeSpider(tree), { settings: QUICK });
    expect([run.ok, run.failures.length, run.stats.outages]).toEqual([true, 7, undefined]);
    expect(tree.hits('/99')).toBeLessThanOrEqual(4);
  });
});

describe('a rendered site', () => {
  /** An outage that ends once the crawl has paused the host. */
  function outage() {
    let stats;
    function open(crawl) {
      stats = crawl.stats;
    }
    return { open, isOver: () => stats.get('outages') > 0 };
  }
  /** `/` links to `size` pages, and each page shows what its API gives. */
  const appSite = (size, statusOf) =>
    site({
      '*': (_, res, { pathname }) => {
        if (pathname.startsWith('/api')) return html(res, pathname.slice(5), statusOf(pathname.slice(5)));
        const links = pathname === '/' ? upTo(size).map((n) => `<a href="/${n}">x</a>`) : [];
        const show = `(r) => r.ok && r.text().then((id) => document.querySelector('p').innerHTML = '<b>' + id)`;
        html(res, `${links}<p>Item</p><script>fetch('/api${pathname}').then(${show})</script>`);
      },
    });
  const appSpider = (app) => ({
    name: 'app',
    startUrls: [app.url()],
    parse: (response) => (response.request.depth ? { id: response.css('b').text() || -1 } : response.followAll('a')),
  });

  test.for([
    ['no waitFor', {}],
    ['a waitFor', { actions: [waitFor('b', { state: 'attached', timeout: 500 })], actionRetries: 0 }],
  ])('whose API goes down loses no page with %s', async ([, settings]) => {
    const { open, isOver } = outage();
    let asked = 0;
    const app = await appSite(6, () => (++asked > 2 && !isOver() ? 503 : 200));
    const run = await crawlAll(
      { ...appSpider(app), open },
      { settings: { ...QUICK, retries: 1, concurrency: 2, ...settings } },
    );
    expect([run.ok, run.stats.outages > 0, idsOf(run.items)]).toEqual([true, true, upTo(6)]);
  });

  test('whose API fails for one page gives that page as it is, and says so', async () => {
    const app = await appSite(2, (id) => (id === '1' ? 500 : 200));
    const run = await crawlAll(appSpider(app), { settings: QUICK });
    expect([run.ok, idsOf(run.items), app.hits('/api/1'), run.verdict.unsettled]).toEqual([true, [-1, 0], 3, 1]);
    expect(run.notes.join()).toContain('/api/1 failed (500)');
  });

  test('that goes down in the middle of a paginate gives each row once', async () => {
    const { open, isOver } = outage();
    let began = false;
    const list = await listSite(4, (page, _req, res) => {
      began ||= page === 2;
      return began && !isOver() && res.writeHead(503).end();
    });
    const spider = { name: 'rows', startUrls: [list.url()], actions: [paginate('#next')], parse: readRows, open };
    const run = await crawlAll(spider, { settings: { ...QUICK, retries: 0, actionRetries: 0 } });
    expect([run.ok, run.stats.outages > 0, run.items.map(({ row }) => row)]).toEqual([true, true, rowsUpTo(4)]);
  });

  test('that is paused between two steps of a paginate keeps its page', async () => {
    const { open, isOver } = outage();
    let began = false;
    const flaky = (_, res) => html(res, 'file', began && !isOver() ? 503 : 200);
    const list = await listSite(3, undefined, { '/known.txt': flaky, '/other.txt': flaky });
    const pipelines = [filePipeline({ store: tempDir() })];
    function parse(response) {
      began = response.step > 0;
      return {
        rows: readRows(response).map(({ row }) => row),
        fileUrls: [list.url(began ? '/other.txt' : '/known.txt')],
      };
    }
    const spider = { name: 'rows', startUrls: [list.url()], actions: [paginate('#next')], parse, pipelines, open };
    const { items, stats } = await crawlAll(spider, { settings: { ...QUICK, retries: 0 } });
    expect([stats.outages, list.hits('/'), items.flatMap(({ rows }) => rows)]).toEqual([1, 1, rowsUpTo(3)]);
    expect(items.map(({ files }) => files.length)).toEqual([1, 1, 1]);
  });
});

test('a POST is sent again only if it was refused, or asks for retries', async () => {
  const statuses = { '/maybe': 504, '/refused': 429, '/asks': 504 };
  const s = await site({ '*': (_, res, { pathname }) => html(res, '', statuses[pathname]) });
  const start = () =>
    Object.keys(statuses).map((path) => request(s.url(path), { json: {}, retries: path === '/asks' ? 1 : undefined }));
  const run = await crawlAll({ name: 'posts', start, parse() {} }, { settings: { ...plain, ...QUICK } });
  expect(Object.keys(statuses).map(s.hits)).toEqual([1, 3, 2]);
  expect(run.notes.join()).toContain('give its request retries');
});
