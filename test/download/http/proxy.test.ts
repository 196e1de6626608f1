import { createSecureServer } from 'node:http2';
import { createServer } from 'node:net';
import { request } from 'render-crawl';
import { expect, test, vi } from 'vitest';
import { proxyFor, proxyUrl } from '../../../dist/network/proxy.js';
import { site } from '../../support/harness.js';
import {
  certificate,
  echo,
  fetchAll,
  httpProxy,
  listen,
  socksProxy,
  withoutMachineProxies,
} from '../../support/http.js';
import { html } from '../../support/server.js';

withoutMachineProxies();

test('the request wins over the session, the setting and the environment', () => {
  vi.stubEnv('HTTP_PROXY', 'env.test:1');
  const chosen = (own?, session?, setting?) =>
    proxyFor({ url: 'http://a.test/', proxy: own }, { proxy: session }, { proxy: setting });
  expect(chosen('own.test:1', 's.test:1', 't.test:1')).toBe('http://own.test:1');
  expect(chosen(undefined, 'socks5h://s.test:1', 't.test:1')).toBe('socks5://s.test:1');
  expect(chosen(undefined, undefined, 't.test:1')).toBe('http://t.test:1');
  expect(chosen()).toBe('http://env.test:1');
  expect(chosen('', 's.test:1')).toBeUndefined();
  expect(proxyFor({ url: 'https://a.test/' }, {}, {})).toBeUndefined();
});

test.for([
  ['*', 'http://a.test', true],
  ['b.test, A.test', 'http://www.a.test', true],
  ['.a.test', 'http://a.test', true],
  ['a.test', 'http://nota.test', false],
  ['a.test:443', 'https://a.test', true],
  ['a.test:8080', 'http://a.test', false],
  ['10.0.0.0/8', 'http://10.2.3.4', true],
  ['10.0.0.0/8,10.0.0.0/99', 'http://11.2.3.4', false],
  ['::1', 'http://[::1]:81', true],
  ['[::1]:81', 'http://[::1]:81', true],
])('NO_PROXY=%s with %s goes direct: %s', ([list, url, direct]) => {
  vi.stubEnv('all_proxy', 'http://env.test:1');
  vi.stubEnv('NO_PROXY', list);
  expect(proxyFor({ url }, {}, {})).toBe(direct ? undefined : 'http://env.test:1');
});

test.for(['ftp://u:secret@p.test', 'p.test:80:user:secret', 'http://u:sec/secret@p.test'])(
  'refuses the proxy %s without showing its password',
  (proxy) => expect(() => proxyUrl(proxy)).toThrow(/^(?!.*secret).*is not valid/),
);

test('goes through HTTP and SOCKS proxies with a login, which the site never sees', async (context) => {
  const plain = await site({ '*': echo });
  const secure = `127.0.0.1:${await listen(createSecureServer({ ...certificate(context), allowHTTP1: true }, echo))}`;
  const [proxy, socks] = [await httpProxy('me:p@ss'), await socksProxy()];
  const through = (url) => [plain.url('/a?b'), `https://${secure}/`].map((target) => request(target, { proxy: url }));
  vi.stubEnv('http_proxy', `me:p%40ss@${proxy.host}`);
  const { results, log } = await fetchAll(
    [
      ...through(`http://me:p%40ss@${proxy.host}`),
      ...through(`socks5://me:p%40ss@${socks.host}`),
      plain.url('/env'),
      ...through(`http://me:wrong-password@${proxy.host}`),
    ],
    { ignoreTlsErrors: true, timeout: 20_000 },
  );
  expect(results.slice(0, 5)).toMatchObject(Array(5).fill({ status: 200 }));
  for (const response of results.slice(0, 5)) expect(response.json().headers).not.toHaveProperty('proxy-authorization');
  expect(proxy.seen.sort()).toEqual([`CONNECT ${secure}`, plain.url('/a?b'), plain.url('/env')]);
  expect(socks.logins).toEqual(['me:p@ss', 'me:p@ss']);
  expect(results.slice(5)).toMatchObject(Array(2).fill({ fault: 'proxy', message: expect.stringContaining('407') }));
  expect(log + results[5].message + results[6].message).not.toContain('wrong-password');
});

test('rotation rests failing proxies, and loses no request to them', async () => {
  const server = await site({ '*': echo });
  const good = [await httpProxy(), await httpProxy()];
  const locked = [await httpProxy('a:b'), await httpProxy('a:b'), await httpProxy('a:b')];
  const dropping = `127.0.0.1:${await listen(createServer((socket) => socket.destroy()))}`;
  const proxies = [...locked.map(({ url }) => url), dropping, ...good.map(({ url }) => url)];
  const urls = Array.from({ length: 8 }, (_, index) => server.url(`/${index}`));
  const { results, stats } = await fetchAll(urls, { rotate: { proxies }, retries: 1, concurrency: 1, robots: true });
  expect(results.map(({ status }) => status)).toEqual(Array(8).fill(200));
  expect(stats['rotate.rested.proxy']).toBe(4);
  expect(good.map(({ seen }) => seen.filter((url) => !url.endsWith('.txt')).length)).toEqual([4, 4]);
  expect(results[0].request.proxy).toBeUndefined();
});

test('user agents take turns, a named session keeps one, and a refused one rests', async () => {
  const server = await site({
    '*': (req, res) => res.writeHead(req.headers['user-agent'] === 'C' ? 403 : 200).end(req.headers['user-agent']),
  });
  const named = request(server.url(), { session: 'one' });
  const settings = { rotate: { userAgents: ['A', 'B', 'C'] }, concurrency: 1, allowStatus: true };
  const { results } = await fetchAll([named, ...Array(5).fill(server.url()), named], settings);
  expect(results.map(({ text }) => text).join('')).toBe('ABCABAA');
});

test('rendered pages rotate too, with their own fetches', async () => {
  const server = await site({ '/api': 'ok', '*': (_req, res) => html(res, "<script>fetch('/api')</script>") });
  const [locked, open] = [await httpProxy('a:b'), await httpProxy('me:pw')];
  const rotate = { proxies: [`a:wrong@${locked.host}`, `me:pw@${open.host}`], userAgents: ['Rotated/1'] };
  const { results } = await fetchAll([server.url()], { render: true, retries: 1, rotate, debugCookies: true });
  expect(results).toMatchObject([{ status: 200, rendered: true }]);
  expect(open.seen).toEqual(expect.arrayContaining([server.url(), server.url('/api')]));
  expect(server.requests.find(({ path }) => path === '/api').headers['user-agent']).toBe('Rotated/1');
});
