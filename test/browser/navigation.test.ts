import { randomBytes } from 'node:crypto';
import { text } from 'node:stream/consumers';
import { gzipSync } from 'node:zlib';
import { click, waitFor } from 'render-crawl';
import { describe, expect, test, vi } from 'vitest';
import { inTurn, outcomeOf, outOf, redirect, send, showing, textOf } from '../support/browser.js';
import { site } from '../support/harness.js';
import { html } from '../support/server.js';

// Firefox and WebKit have no DevTools protocol. Their path is run here on a Chromium that is denied it.
const engine = vi.hoisted(() => ({ devtools: true }));
vi.mock('../../dist/download/browser/driver/driver.js', async (original) => {
  const wire = await original();
  return { ...wire, hasDevTools: () => engine.devtools };
});

const HTML = { 'content-type': 'text/html; charset=utf-8' };

describe.each([
  ['with DevTools', true],
  ['without DevTools', false],
])('%s', (_name, devtools) => {
  const crawl = (...args) => {
    engine.devtools = devtools;
    return inTurn(...args);
  };
  /** As `crawl`, and checks that each page gives the same in a tab of its own. */
  const crawlBothWays = async (steps, settings = {}, options = {}) => {
    const kept = await crawl(steps, settings, options);
    if (devtools) {
      const fresh = await crawl(steps, { ...settings, browser: { pagesPerTab: 1 } }, options);
      expect(kept.results.map(outcomeOf)).toEqual(fresh.results.map(outcomeOf));
    }
    return kept;
  };

  test('the response describes the last page', async () => {
    const server = await site({
      '/http': redirect('/script', 301),
      '/script': '<script>location.replace("/meta")</script>',
      '/meta': '<meta http-equiv="refresh" content="0; url=/end">',
      '/end': send('<h1>End</h1>', { ...HTML, 'x-page': 'end', 'set-cookie': ['a=1', 'b=2'] }, 201),
      '/link': '<a href="/end">on</a>',
      '/pushed': '<h1>App</h1><script>history.pushState(null, "", "/route")</script>',
      '/lost': (_req, res) => html(res, '<script>location.replace("/end")</script>', 404),
      '/gone': (_req, res) => html(res, '<h1>Gone</h1>', 410),
      '/to-end': redirect('/end'),
    });
    const { results } = await crawlBothWays([
      server.url('/http'),
      [server.url('/link'), { actions: [click('a'), waitFor('h1')] }],
      server.url('/to-end#/route'),
      [server.url('/lost'), { actions: [waitFor('h1')] }],
      server.url('/pushed'),
      [server.url('/gone'), { actions: [waitFor('.never')] }],
      [server.url('/http'), { followRedirects: false }],
    ]);
    const [chain, clicked, hashed, found, pushed, gone, held] = results;
    for (const response of [chain, clicked, hashed, found]) {
      expect(textOf(response)).toBe('End');
      expect(response).toMatchObject({ status: 201, headers: { 'x-page': 'end', 'set-cookie': 'a=1\nb=2' } });
    }
    expect(chain.url).toBe(server.url('/end'));
    expect(chain.redirects).toEqual(['/http', '/script', '/meta'].map((path) => server.url(path)));
    expect(hashed.url).toBe(server.url('/end#/route'));
    expect(pushed).toMatchObject({ url: server.url('/route'), status: 200 });
    expect(gone).toMatchObject({ status: 410, actions: [{ status: 'skipped' }] });
    expect(held).toMatchObject({ status: 301, headers: { location: '/script' } });
  });

  test('what is not a page comes as its exact bytes, fetched once a crawl', async () => {
    const binary = randomBytes(3_000_000);
    const files = {
      '/pdf': [binary, { 'content-type': 'application/pdf' }],
      '/png': [binary.subarray(0, 999), { 'content-type': 'image/png' }],
      '/json': ['\ufeff{ "é":  "<b>" }', { 'content-type': 'application/json' }],
      '/xml': [
        Buffer.from('<?xml version="1.0" encoding="latin1"?><a>é</a>', 'latin1'),
        { 'content-type': 'text/xml' },
      ],
      '/text': ['é€'.repeat(400_000), { 'content-type': 'text/plain' }],
      '/saved': ['<h1>Hi', { ...HTML, 'content-disposition': 'attachment; filename=a.html' }],
      '/untyped': [Buffer.from([0, 1, 2, 255]), {}],
      '/204': ['', {}, 204],
      '/304': ['', {}, 304],
      '/500': ['', { 'content-type': 'text/plain' }, 500],
      '/404': ['', {}, 404],
    };
    const server = await site({
      ...Object.fromEntries(Object.entries(files).map(([path, args]) => [path, send(...args)])),
      '/zipped': send(gzipSync('{"a":1}'), { 'content-type': 'application/json', 'content-encoding': 'gzip' }),
      '/to-json': '<script>location = "/zipped"</script>',
      '/page': '<h1>Page</h1>',
    });
    const paths = Object.keys(files);
    const urls = [...paths, '/to-json', '/page'].map((path) => server.url(path));
    // After the 500, a good URL would be fetched again, to tell whether the whole host is down.
    const { results } = await crawlBothWays([...urls, [server.url('/pdf?big'), { maxSize: 1000 }]], { maxOutage: 0 });
    for (const [at, path] of paths.entries()) {
      const [body, , status = 200] = files[path];
      expect(results[at], path).toMatchObject({ status, url: server.url(path) });
      expect(results[at].body.equals(Buffer.from(body)), path).toBe(true);
      expect(server.hits(path), path).toBe(devtools ? 2 : 1);
    }
    expect(results.at(-3).text).toBe('{"a":1}');
    expect(textOf(results.at(-2))).toBe('Page');
    expect(results.at(-1).fault).toBe('size');
  });

  test('a legacy charset gives the same text as over HTTP', async () => {
    const bytes = (source) => Buffer.from(source, 'latin1');
    const bare = { 'content-type': 'text/html' };
    const utf8 = Buffer.from('<p>Grüße €');
    const pages = {
      '/header': [
        'Привет',
        bytes('<p>\xcf\xf0\xe8\xe2\xe5\xf2'),
        { 'content-type': 'text/html; charset=windows-1251' },
      ],
      '/meta': ['日本', bytes('<meta charset="shift_jis"><p>\x93\xfa\x96\x7b'), bare],
      '/meta-sized': [
        '日本',
        bytes('<meta charset="shift_jis"><p>\x93\xfa\x96\x7b'),
        { ...bare, 'content-length': 33 },
      ],
      '/unstated': ['café €', bytes('<p>caf\xe9 \x80'), { ...bare, 'content-length': 9 }],
      '/unstated-utf8': ['Grüße €', utf8, { ...bare, 'content-length': utf8.length }],
      '/untyped': ['Grüße €', utf8, {}],
    };
    const server = await site(
      Object.fromEntries(Object.entries(pages).map(([path, [, ...args]]) => [path, send(...args)])),
    );
    const both = Object.keys(pages).flatMap((path) => [true, false].map((render) => [server.url(path), { render }]));
    const { results } = await crawlBothWays(both);
    expect(results.map((one) => textOf(one, 'p'))).toEqual(Object.values(pages).flatMap(([want]) => [want, want]));
    expect(results.filter((one) => one.rendered)).toHaveLength(6);
  });

  test('method, body and headers go with the first navigation only, and auth to all of its origin only', async () => {
    const bodies = {};
    const echo = (page) => async (req, res, url) => {
      bodies[url.pathname] = await text(req);
      html(res, page);
    };
    const other = await site({ '*': echo('<h1>Other</h1>') }, '127.0.0.2');
    const server = await site({
      '/post': echo(
        `<script src="${other.url('/lib')}"></script><script>fetch("/api").then(() => location = "/next")</script>`,
      ),
      '/see': redirect('/seen', 303),
      '/again': redirect(other.url('/resent'), 307),
      '*': echo(showing('document.referrer')),
    });
    const headers = { 'x-own': 'mine', referer: server.url('/private?q=1') };
    const options = { json: { a: 1 }, headers, auth: { bearer: 'secret' } };
    const { results } = await crawlBothWays([
      ...['/post', '/see', '/again'].map((path) => [server.url(path), options]),
      [server.url('/referred'), { headers }],
    ]);
    const seen = (path) => {
      const { method, headers } = [...server.requests, ...other.requests].find((one) => one.path === path);
      return [method, headers['x-own'], headers.authorization, headers['content-type'], bodies[path]];
    };
    expect(seen('/post')).toEqual(['POST', 'mine', 'Bearer secret', 'application/json', '{"a":1}']);
    for (const path of ['/api', '/next'])
      expect(seen(path)).toEqual(['GET', undefined, 'Bearer secret', undefined, '']);
    expect(seen('/lib')).toEqual(['GET', undefined, undefined, undefined, '']);
    expect(seen('/seen')).toEqual(['GET', 'mine', 'Bearer secret', undefined, '']);
    expect(seen('/resent')).toEqual(['POST', undefined, undefined, 'application/json', '{"a":1}']);
    expect(other.requests.find(({ path }) => path === '/resent').headers.referer).toBe(server.url('/'));
    expect(server.requests.find(({ path }) => path === '/referred').headers.referer).toBe(headers.referer);
    expect(outOf(results[3])).toBe(headers.referer);
  });

  test('every hop passes robots.txt and allowedDomains before it is fetched', async () => {
    const other = await site({ '*': '<h1>Other</h1>' }, '127.0.0.2');
    const server = await site({
      '/robots.txt': send('User-agent: *\nDisallow: /private', { 'content-type': 'text/plain' }),
      '/via-private': redirect('/private'),
      '/private': redirect('/fine'),
      '/via-other': redirect(other.url('/')),
      '/script': `<script>location = "${other.url('/')}"</script>`,
      '/meta': '<meta http-equiv="refresh" content="0; url=/private">',
      '/file': redirect('file:///no/such/file'),
      '/loop': redirect('/loop'),
      '/fine': '<h1>Fine</h1>',
    });
    const paths = ['/via-private', '/via-other', '/script', '/meta', '/file', '/loop', '/fine'];
    const { results } = await crawlBothWays(
      paths.map((path) => server.url(path)),
      { robots: true },
      { spider: { allowedDomains: ['127.0.0.1'] } },
    );
    const ends = results.map((one) => one.reason ?? one.fault ?? textOf(one));
    expect(ends).toEqual(['robots', 'offsite', 'offsite', 'robots', 'scheme', 'redirect', 'Fine']);
    expect([server.hits('/private'), other.requests.length]).toEqual([0, 0]);
  });
});

test("a URL's password goes as a header, and a page that is asked for again does not come from the cache", async () => {
  engine.devtools = true;
  const server = await site({
    '*': (req, res) =>
      send(`<body>${req.headers.authorization}`, { ...HTML, 'cache-control': 'max-age=600' })(req, res),
  });
  const { results } = await inTurn([
    server.url('/in').replace('//', '//me:pw@'),
    ...['/#/a', '/#/b'].map((path) => server.url(path)),
    [server.url('/#/a'), { dedupe: false }],
  ]);
  expect([results[0].url, textOf(results[0])]).toEqual([server.url('/in'), `Basic ${btoa('me:pw')}`]);
  expect(server.hits('/')).toBe(2);
});
