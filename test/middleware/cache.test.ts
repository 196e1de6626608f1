import { readdirSync, readFileSync, statSync, truncateSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { evaluate, request, waitFor } from 'render-crawl';
import { describe, expect, test } from 'vitest';
import { cacheKey } from '../../dist/middleware/cache/cache.js';
import { isFresh } from '../../dist/middleware/cache/freshness.js';
import { site, tempDir } from '../support/harness.js';
import { answer, echo, fetchAll, inTurn, redirect, withoutMachineProxies } from '../support/http.js';

withoutMachineProxies();

/** Crawls that share one cache. */
function sharedCache(policy = 'all') {
  const dir = join(tempDir(), 'ä b');
  return {
    run: (targets, cache = {}, settings = {}) =>
      fetchAll(targets, { cache: { enabled: true, policy, dir, ...cache }, ...settings }),
    files: () =>
      readdirSync(dir, { recursive: true })
        .map((name) => join(dir, name))
        .filter((path) => statSync(path).isFile()),
  };
}

describe('for development', () => {
  test('keeps everything but passing faults, until it expires', async () => {
    const bytes = Buffer.from([0, 255, 10, 128]);
    const server = await site({
      '/bytes': answer(200, { 'cache-control': 'no-store' }, bytes),
      '/moved': redirect('/echo'),
      '/echo': echo,
      '/flaky': inTurn(answer(503), answer(200)),
    });
    const posts = [1, 2].map((json) => request(server.url('/echo'), { json }));
    const targets = [...['/bytes', '/moved', '/missing', '/flaky'].map(server.url), ...posts];
    const { run } = sharedCache();
    await run(targets, {}, { retries: 1 });
    const asked = server.requests.length;
    const { results, stats } = await run(targets, {}, { robots: true });
    expect(server.requests).toHaveLength(asked);
    expect(stats['cache.hits']).toBe(6);
    expect(results.slice(0, 4)).toMatchObject([
      { body: bytes, cached: true },
      { url: server.url('/echo'), redirects: [server.url('/moved')] },
      { status: 404 },
      { status: 200 },
    ]);
    expect(results.slice(4).map((response) => response.json().body)).toEqual(['1', '2']);
    await run([server.url('/bytes')], { expires: 1 });
    await run([request(server.url('/bytes'), { cache: false })]);
    expect(server.hits('/bytes')).toBe(3);
  });

  test('replays rendered pages offline with no browser, by their actions', async () => {
    const server = await site({
      '/': `<meta charset="windows-1252"><script>fetch('/api').then((r) => r.json()).then((n) => {
        document.body.innerHTML = '<h1>ツ' + n + '</h1>' })</script><body>`,
      '/api': answer(200, { 'content-type': 'application/json' }, '7'),
    });
    const page = (...actions) => request(server.url(), { render: true, actions, capture: '/api', screenshot: true });
    const good = page(waitFor('h1'), evaluate('6 * 7'), waitFor('nav', { optional: true, timeout: 50 }));
    const failing = { ...page(waitFor('nav', { timeout: 50 })), actionRetries: 0, onActionError: 'pass' };
    const { run } = sharedCache();
    const [live] = (await run([good, failing])).results;
    const asked = server.requests.length;

    const { results, stats } = await run([good, failing, page(), server.url()], { enabled: false, offline: true });
    expect(results[0].css('h1::text').get()).toBe('ツ7');
    expect(results[0]).toMatchObject({ rendered: true, actions: live.actions, screenshot: live.screenshot });
    expect(results[0].actions[1].value).toBe(42);
    expect(results[0].captured.map((response) => response.json())).toEqual([7]);
    expect(results.slice(1).map(({ fault }) => fault)).toEqual(['offline', 'offline', 'offline']);
    expect([server.requests.length, stats['requests.rendered']]).toEqual([asked, undefined]);
  });

  test('a cached login still logs the session in', async () => {
    const server = await site({ '/login': redirect('/home', 302, { 'set-cookie': 'sid=1' }), '*': echo });
    const { run } = sharedCache();
    await run([server.url('/login')]);
    const { results } = await run(['/login', '/new'].map(server.url), {}, { concurrency: 1 });
    expect([results[0].cached, results[1].json().headers.cookie]).toEqual([true, 'sid=1']);
  });

  test('streams files in and out', async () => {
    const server = await site({ '/': 'x'.repeat(300_000) });
    const { run } = sharedCache();
    for (const saveTo of [join(tempDir(), 'a'), join(tempDir(), 'b')]) {
      await run([{ ...request(server.url()), saveTo }]);
      expect(readFileSync(saveTo, 'utf8')).toBe('x'.repeat(300_000));
    }
    expect(server.hits('/')).toBe(1);
  });

  test('fetches again over a damaged file, refuses a newer one, and goes on if it cannot write', async () => {
    const server = await site({ '/': 'ok' });
    const { run, files } = sharedCache();
    await run([server.url()]);
    const [file] = files();
    for (const damage of [() => truncateSync(file, statSync(file).size - 1), () => writeFileSync(file, '')]) {
      damage();
      expect((await run([server.url()])).results).toMatchObject([{ text: 'ok', cached: false }]);
    }
    const blocked = await run([server.url()], { dir: file });
    expect([blocked.results[0].text, blocked.stats['cache.errors']]).toEqual(['ok', 1]);
    writeFileSync(file, 'render-crawl cache 2 something else');
    expect(await run([server.url()]).then(({ log }) => log, String)).toContain('from a newer render-crawl');
  });

  test('the key stays the same from release to release', () => {
    const page = request('https://a.test/?b=1&a=2', { render: true, actions: [waitFor('h1')], headers: { a: '1' } });
    expect(cacheKey(page, {})).toMatchInlineSnapshot(`"5641dfca383c1f382f2eff1f77c7e563b2cd162a"`);
  });
});

describe('by RFC 9111', () => {
  test('reuses what is fresh, revalidates what is stale, and forgets what a POST changed', async () => {
    const server = await site({
      '/fresh': answer(200, { 'cache-control': 'max-age=600' }),
      '/never': answer(200, { 'cache-control': 'no-store, max-age=600' }),
      '/varies': answer(200, { 'cache-control': 'max-age=600', vary: 'User-Agent' }),
      '/tagged': (req, res) =>
        req.headers['if-none-match'] === '"1"'
          ? res.writeHead(304, { 'cache-control': 'max-age=600' }).end()
          : res.writeHead(200, { etag: '"1"', 'cache-control': 'no-cache' }).end('body'),
    });
    const paths = ['/fresh', '/never', '/varies', '/tagged'];
    const { run } = sharedCache('http');
    await run(paths.map(server.url));
    const second = await run(paths.map(server.url));
    expect(second.results[3]).toMatchObject({ status: 200, text: 'body' });
    expect(second.stats['cache.revalidated']).toBe(1);
    await run(paths.map(server.url), {}, { userAgent: 'Other' });
    expect(paths.map(server.hits)).toEqual([1, 3, 2, 2]);
    await run([request(server.url('/fresh'), { json: 1 }), server.url('/fresh')], {}, { concurrency: 1 });
    expect(server.hits('/fresh')).toBe(3);
  });

  const storedAt = Date.UTC(2030, 0, 1);
  const at = (seconds) => new Date(storedAt + seconds * 1000).toUTCString();
  test.for([
    [{ 'cache-control': 'Max-Age="61"' }, '', true],
    [{ 'cache-control': 'max-age=60', expires: at(999) }, '', false],
    [{ 'cache-control': 's-maxage=999' }, '', false],
    [{ 'cache-control': 'max-age=100', age: '50' }, '', false],
    [{ 'cache-control': 'max-age=100', date: at(-50) }, '', false],
    [{ 'cache-control': 'max-age=100', vary: '*' }, '', false],
    [{ expires: at(61) }, '', true],
    [{ expires: '3000' }, '', false],
    [{ 'last-modified': at(-700) }, '', true],
    [{ 'last-modified': at(-500) }, '', false],
    [{ 'cache-control': 'max-age=100' }, 'no-cache', false],
    [{ 'cache-control': 'max-age=100' }, 'max-age=30', false],
    [{ 'cache-control': 'max-age=100' }, 'min-fresh=50', false],
    [{ 'cache-control': 'max-age=10' }, 'max-stale', true],
    [{ 'cache-control': 'max-age=10, must-revalidate' }, 'max-stale', false],
  ])('after a minute, %j asked with "%s" is fresh: %s', ([headers, asked, fresh]) => {
    expect(isFresh({ storedAt, parts: { headers } }, { 'cache-control': asked }, storedAt + 60_000)).toBe(fresh);
  });
});
