import { readFileSync, renameSync } from 'node:fs';
import { join } from 'node:path';
import { fromSitemap, request } from 'render-crawl';
import { describe, expect, test } from 'vitest';
import { crawlAll } from '../support/crawl.js';
import { jsonLines, site, tempDir } from '../support/harness.js';
import { html } from '../support/server.js';
import { idsOf, plain, treeSite, treeSpider, upTo } from '../support/tree.js';

const pathOf = ({ url }) => ({ path: new URL(url).pathname });
const said = ({ logs }) => logs.map(({ msg }) => msg).join('\n');

describe('a crawl that stops', () => {
  test('does not wait out a Crawl-delay, and its job keeps what was not sent', async () => {
    const s = await site({ '/robots.txt': 'User-agent: *\nCrawl-delay: 300', '*': 'x' });
    const spider = { name: 'slow', startUrls: upTo(5).map((n) => s.url(`/${n}`)), settings: plain, parse: pathOf };
    const job = tempDir();
    const first = await crawlAll(spider, { job, settings: { robots: true, maxItems: 1 } });
    expect(first).toMatchObject({ ok: true, reason: 'maxItems', failures: [], stats: { pages: 1 } });
    expect((await crawlAll(spider, { job })).items).toHaveLength(4);
  });

  test('is not failed by a download that start() was waiting for', async () => {
    let crawl;
    const s = await site({ '/sitemap.xml': () => crawl.stop('enough') });
    const start = (running) => {
      crawl = running;
      return fromSitemap(s.url('/sitemap.xml'), running);
    };

    const ending = await crawlAll({ name: 'cut', start, settings: plain, parse() {} }, { job: tempDir() });
    expect(ending).toMatchObject({ ok: true, reason: 'enough', stats: { errors: 0 } });
    expect(said(ending)).toBe('');
  });

  test('runs the finally of a callback that it cuts short', async () => {
    let cleaned = false;
    function* parse() {
      try {
        for (;;) yield {};
      } finally {
        cleaned = true;
      }
    }
    await crawlAll({ ...treeSpider(await treeSite(1)), parse }, { settings: { maxItems: 5 } });
    expect(cleaned).toBe(true);
  });

  test('at maxErrors has failed if no start request succeeded', async () => {
    const s = await site({});
    const spider = { name: 'dead', startUrls: upTo(9).map((n) => s.url(`/${n}`)), settings: plain, parse() {} };
    expect(await crawlAll(spider, { settings: { maxErrors: 1 } })).toMatchObject({ ok: false, reason: 'maxErrors' });
  });
});

describe('a mistake', () => {
  test('far down the start requests does not cost those after it', async () => {
    const s = await site({ '*': 'x' });
    async function* start(crawl) {
      const first = new Promise((resolve) => crawl.on('item', resolve));
      yield s.url('/a');
      await first;
      yield* ['/relative', s.url('/b')];
    }
    const ending = await crawlAll({ name: 'list', start, settings: plain, parse: pathOf });
    expect(ending).toMatchObject({ ok: false, items: [{ path: '/a' }, { path: '/b' }] });
    expect(said(ending)).toContain('/relative');
  });

  test.each([
    ['Selection', (response) => response.css('h1')],
    ['Response', (response) => [response]],
    ['URL', (response) => new URL(response.url)],
  ])('of giving a %s for an item is named', async (kind, parse) => {
    const ending = await crawlAll({ ...treeSpider(await treeSite(1)), parse });
    expect(ending).toMatchObject({ ok: false, items: [] });
    expect(said(ending)).toContain(`parse() gave a ${kind} object`);
  });

  test('of a missing await is named, and not written as an empty object', async () => {
    const ending = await crawlAll({ ...treeSpider(await treeSite(1)), parse: () => ({ price: Promise.resolve(1) }) });
    expect(ending).toMatchObject({ ok: false, items: [] });
    expect(said(ending)).toContain("'price' of an item is a promise");
  });

  test('of a crawl.state that cannot be stored ends a job clearly', async () => {
    const open = ({ state }) => Object.assign(state, { state });
    const spider = { ...treeSpider(await treeSite(1)), open };
    await expect(crawlAll(spider, { job: tempDir() })).rejects.toThrow('crawl.state cannot be stored');
  });
});

describe('a job', () => {
  test('that is moved together with its feed repeats no item', async () => {
    const spider = treeSpider(await treeSite(7));
    const [before, after] = ['before', 'after'].map((name) => join(tempDir(), name));
    const within = (dir) => ({ job: join(dir, 'job'), feeds: [{ path: join(dir, 'a.jsonl') }] });
    await crawlAll(spider, { ...within(before), settings: { maxPages: 3 } });
    renameSync(before, after);
    await crawlAll(spider, within(after));
    expect(idsOf(jsonLines(readFileSync(join(after, 'a.jsonl'), 'utf8')))).toEqual(upTo(7));
  });

  test('is stopped by maxItems in a callback that goes on and on, and later gives the rest', async () => {
    let end = Infinity;
    async function* parse() {
      for (let id = 0; id < end; id++) {
        yield { id };
        if (id > 200) await new Promise((resolve) => setTimeout(resolve, end < Infinity ? 0 : 50));
      }
    }
    const spider = { ...treeSpider(await treeSite(1)), parse };
    const [job, path] = [tempDir(), join(tempDir(), 'a.jsonl')];
    const written = () => idsOf(jsonLines(readFileSync(path, 'utf8')));
    await crawlAll(spider, { job, feeds: [{ path }], settings: { maxItems: 50 } });
    expect(written()).toEqual(upTo(50));
    end = 500;
    await crawlAll(spider, { job, feeds: [{ path }] });
    expect(written()).toEqual(upTo(500));
  });

  test('that meets a missing browser half-way ends there, and fails no request', async () => {
    const s = await treeSite(7);
    const spider = { ...treeSpider(s), start: () => [request(s.url('/0'), { render: false })] };
    const job = tempDir();
    const parse = (response) => [{ id: 0 }, ...upTo(6).map((n) => request(response.urljoin(`/${n + 1}`)))];
    const settings = { render: true, browser: { executable: join(job, 'no-browser') } };
    await expect(crawlAll({ ...spider, parse }, { job, settings })).rejects.toThrow('no-browser');
    const again = await crawlAll(spider, { job });
    expect(idsOf(again.items)).toEqual([1, 2, 3, 4, 5, 6]);
  });

  test('keeps for retryFailed the links to a site whose robots.txt was down', async () => {
    let status = 503;
    const other = await site({ '/robots.txt': (_, res) => html(res, '', status), '/b': 'x' });
    const s = await site({ '/a': `<a href="${other.url('/b')}">b</a>` });
    const parse = (response) => [pathOf(response), response.followAll('a')];
    const spider = { name: 'two', startUrls: [s.url('/a')], settings: { render: false, retries: 0 }, parse };
    const job = tempDir();
    expect(said(await crawlAll(spider, { job }))).toContain('robots.txt answered 503');
    status = 404;
    expect((await crawlAll(spider, { job })).notes.join()).toContain('--retry-failed');
    expect((await crawlAll(spider, { job, retryFailed: true })).items).toEqual([{ path: '/b' }]);
  });
});

describe('a later round of an incremental job', () => {
  const incremental = () => ({ job: tempDir(), settings: { incremental: true, retries: 0 } });

  test('fails when its site is down', async () => {
    const options = incremental();
    let down = false;
    const spider = treeSpider(await treeSite(3, (_, res) => down && html(res, '', 500)));
    expect((await crawlAll(spider, options)).ok).toBe(true);
    down = true;
    expect((await crawlAll(spider, options)).ok).toBe(false);
  });

  test('gives only the rest of a page whose callback threw', async () => {
    const options = incremental();
    let broken = true;
    function* parse(response) {
      if (response.request.depth === 0) return yield response.follow('/1');
      yield { id: 1 };
      if (broken) throw new Error('half-way');
      yield { id: 2 };
    }
    const spider = { ...treeSpider(await treeSite(2)), parse };
    expect((await crawlAll(spider, options)).items).toEqual([{ id: 1 }]);
    broken = false;
    expect((await crawlAll(spider, options)).items).toEqual([{ id: 2 }]);
    expect((await crawlAll(spider, options)).items).toEqual([]);
  });

  test("with render: 'auto' and retryFailed gives each item once, and asks the browser nothing conditionally", async () => {
    const options = incremental();
    let [size, broken] = [2, true];
    const s = await site({
      '/': (_, res) =>
        html(
          res,
          upTo(8)
            .map((n) => `<a href="/list/${n}">list</a>`)
            .join(''),
        ),
      '*': (req, res, url) => {
        const [, kind, n] = url.pathname.split('/');
        if (kind === 'item') return html(res, `<h1>${n}</h1>`, broken && n === '1' ? 500 : 200);
        const etag = `"${n === '0' ? size : 0}"`;
        if (req.headers['if-none-match'] === etag) return res.writeHead(304).end();
        res.setHeader('etag', etag);
        html(
          res,
          upTo(n === '0' ? size : 1)
            .map((id) => `<a href="/item/${id}">item</a>`)
            .join(''),
        );
      },
    });
    const parse = (response) => [
      response
        .css('h1::text')
        .getAll()
        .map((id) => ({ id })),
      response.followAll('a'),
    ];
    const spider = {
      name: 'auto',
      startUrls: [s.url()],
      settings: { robots: false, maxOutage: 0, render: 'auto' },
      parse,
    };
    expect(idsOf((await crawlAll(spider, options)).items)).toEqual([0]);
    broken = false;
    expect(idsOf((await crawlAll(spider, { ...options, retryFailed: true })).items)).toEqual([1]);
    size = 3;
    const last = await crawlAll(spider, options);
    expect(last).toMatchObject({ ok: true, failures: [], items: [{ id: '2' }] });
    expect(s.requests.filter(({ headers }) => headers['if-none-match'])).toEqual([]);
  });
});
