import { once } from 'node:events';
import { readFileSync, statSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { join } from 'node:path';
import { expect, onTestFinished, test, vi } from 'vitest';
import { inTurn, outOf, redirect, showing, textOf } from '../support/browser.js';
import { site, tempDir } from '../support/harness.js';
import { html } from '../support/server.js';

const plain = { render: false };
const routes = {
  '/echo': (req, res) => html(res, `<p>${(req.headers.cookie ?? '').split('; ').sort().join(' ')}</p>`),
  '/set': (_req, res, url) =>
    res.writeHead(200, { 'content-type': 'text/html', 'set-cookie': url.searchParams.getAll('c') }).end('set'),
  '/run': (_req, res, url) => html(res, `<body>ran<script>${url.searchParams.get('js')}</script>`),
  '/hop': redirect('/echo', 302, { 'set-cookie': 'hop=1' }),
  '/storage': showing('{ ...localStorage }'),
};

async function app() {
  const server = await site(routes);
  return {
    ...server,
    echo: server.url('/echo'),
    set: (...cookies) => server.url(`/set?${new URLSearchParams(cookies.map((cookie) => ['c', cookie]))}`),
    run: (js) => server.url(`/run?${new URLSearchParams({ js })}`),
  };
}
const echoes = (results) => results.filter(({ url }) => url.endsWith('/echo')).map((one) => textOf(one, 'p'));

test.each([
  ['kept', {}],
  ['retired after each page', { pagesPerContext: 1 }],
])('cookies pass both ways between the browser and HTTP, with contexts %s', async (_name, browser) => {
  const { echo, set, run, url } = await app();
  const { results } = await inTurn(
    [
      set('a=1', 'b=2; HttpOnly; Max-Age=600'),
      run('document.cookie = "js=3"'),
      url('/hop'),
      [echo, plain],
      [set('a=new', 'js=; Max-Age=0', 'h=4; Domain=127.0.0.1', 'deep=1; Path=/deep'), plain],
      [echo, { cookies: { own: '5' } }],
      run('document.cookie = "a=; Max-Age=0"; document.cookie = "h=6"'),
      [echo, plain],
    ],
    { browser },
  );
  expect(echoes(results)).toEqual([
    'a=1 b=2 hop=1 js=3',
    'a=1 b=2 hop=1 js=3',
    'a=new b=2 h=4 hop=1 own=5',
    'b=2 h=6 hop=1 own=5',
  ]);
});

test("no session sees another's, and each outlives its context", async () => {
  const { echo, run, url } = await app();
  const names = Array.from({ length: 11 }, (_, n) => `s${n}`);
  const { results, stats } = await inTurn([
    ...names.map((session) => [run(`document.cookie = "${session}=1"; localStorage.${session} = 1`), { session }]),
    ...['s0', 's10', 'new'].flatMap((session) => [echo, url('/storage')].map((page) => [page, { session }])),
  ]);
  expect(echoes(results)).toEqual(['s0=1', 's10=1', '']);
  expect([12, 14, 16].map((at) => outOf(results[at]))).toEqual([{ s0: '1' }, { s10: '1' }, {}]);
  // Eleven, then s0's again after it was closed for being idle, and the new one's.
  expect(stats['browser.contexts']).toBe(13);
});

test('two contexts of one session keep in step', async () => {
  const { run, url } = await app();
  const other = { headers: { 'user-agent': 'Other/1' } };
  const { results } = await inTurn([
    run('localStorage.a = 1; localStorage.b = 1'),
    [run('localStorage.c = localStorage.a + navigator.userAgent; delete localStorage.b'), other],
    url('/storage'),
  ]);
  expect(outOf(results[2])).toEqual({ a: '1', c: '1Other/1' });
});

test('user agent, locale, time zone, viewport and device belong to the session', async () => {
  const server = await site({
    '/': showing(
      '[navigator.userAgent, navigator.language, innerWidth, navigator.maxTouchPoints, new Date(0).getHours()]',
      '<meta name="viewport" content="width=device-width">',
    ),
  });
  const sessions = {
    desk: { userAgent: 'Desk/1', locale: 'de-DE', timezone: 'Asia/Tokyo', viewport: { width: 900, height: 500 } },
    phone: { device: 'Pixel 7', timezone: 'UTC', locale: 'fr' },
  };
  const steps = ['desk', 'phone'].flatMap((session) =>
    [true, false].map((render) => [server.url(), { session, render }]),
  );
  const { results } = await inTurn(steps, { sessions });
  expect(outOf(results[0])).toEqual(['Desk/1', 'de-DE', 900, 0, 9]);
  expect(outOf(results[2])).toEqual([expect.stringContaining('Pixel 7'), 'fr', 412, 1, 0]);
  const agents = server.requests.filter(({ path }) => path === '/').map(({ headers }) => headers['user-agent']);
  expect(agents).toEqual(['Desk/1', 'Desk/1', outOf(results[2])[0], outOf(results[2])[0]]);
  await expect(inTurn([], { sessions: { a: { device: 'Pixle 7' } } })).rejects.toThrow("Did you mean 'Pixel 7'?");
});

test('a session is saved, and loaded by a later crawl', async () => {
  const [one, two] = [await app(), await app()];
  const file = join(tempDir(), 'my états', 'state.json');
  const settings = { sessions: { default: { storageState: file, saveState: file } } };
  await inTurn(
    [one.set('id=7; HttpOnly'), one.run(`localStorage.one = "é"; location = "${two.run('localStorage.two = 2')}"`)],
    settings,
  );
  expect(JSON.parse(readFileSync(file, 'utf8')).cookies).toMatchObject([{ name: 'id', httpOnly: true, expires: -1 }]);
  if (process.platform !== 'win32') expect(statSync(file).mode & 0o777).toBe(0o600);
  const toTwo = one.run(`location = "${two.url('/storage')}"`);
  const { results } = await inTurn([[one.echo, plain], one.echo, one.url('/storage'), toTwo], settings);
  expect(echoes(results)).toEqual(['id=7', 'id=7']);
  expect(results.slice(2).map(outOf)).toEqual([{ one: 'é' }, { two: '2' }]);
});

test('a proxy with a password serves pages, by request, session or environment, with the cache on', async () => {
  const seen = [];
  const proxy = createServer((req, res) => {
    const login = Buffer.from(req.headers['proxy-authorization']?.slice(6) ?? '', 'base64').toString();
    if (!login.endsWith(':p@ss')) return res.writeHead(407, { 'proxy-authenticate': 'Basic realm="p"' }).end('log in');
    seen.push(req.url);
    if (!req.url.endsWith('.js')) return html(res, '<body><script src="/app.js"></script>');
    res.writeHead(200, { 'cache-control': 'max-age=600' }).end(`document.write("${login.split(':')[0]}")`);
  });
  await once(proxy.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => {
    proxy.close().closeAllConnections();
    vi.unstubAllEnvs();
  });
  const as = (user, password = 'p%40ss') => `http://${user}:${password}@127.0.0.1:${proxy.address().port}`;
  const server = await site({ '*': 'direct' });
  vi.stubEnv('http_proxy', as('environment'));
  vi.stubEnv('no_proxy', 'none.invalid');
  const { results } = await inTurn(
    [{ proxy: as('request') }, { session: 'a' }, { session: 'a' }, {}, { proxy: as('wrong', 'x') }, { proxy: '' }].map(
      (options) => [server.url(), options],
    ),
    { sessions: { a: { proxy: as('session') } } },
  );
  expect(results.map((one) => one.fault ?? textOf(one))).toEqual([
    'request',
    'session',
    'session',
    'environment',
    'proxy',
    'direct',
  ]);
  expect(seen.filter((url) => url.endsWith('.js'))).toHaveLength(3);
});

test('letters beyond Latin, and SameSite=None without Secure, reach the browser as they reach HTTP', async () => {
  const { echo, run, set } = await app();
  const storageState = join(tempDir(), 'firefox.json');
  writeFileSync(storageState, JSON.stringify([{ name: 'id', value: '1', domain: '127.0.0.1', sameSite: 'None' }]));
  const bytes = (text) => Buffer.from(text).toString('latin1');
  const { results } = await inTurn(
    [[set(bytes('a=北京')), plain], run('document.cookie = "b=\\u732b"'), echo, [echo, plain]],
    { sessions: { default: { storageState } } },
  );
  const [rendered, fetched] = echoes(results);
  expect(rendered).toBe(fetched);
  expect(fetched).toMatch(/^a=.{6} b=.{3} id=1$/s);
});
