import { existsSync, readFileSync } from 'node:fs';
import { createSecureServer } from 'node:http2';
import { join } from 'node:path';
import { createServer as createTlsServer } from 'node:tls';
import { gzipSync } from 'node:zlib';
import { request } from 'render-crawl';
import { describe, expect, test } from 'vitest';
import { site, tempDir } from '../../support/harness.js';
import { answer, certificate, echo, fetchAll, listen, redirect, withoutMachineProxies } from '../../support/http.js';

withoutMachineProxies();

describe('messages', () => {
  test('sends the method, body and headers, and keeps the connection', async () => {
    const server = await site({ '*': echo });
    const headers = { 'X-Name': 'ツ', 'Content-Length': '999', Connection: 'close', 'Proxy-Authorization': 'x' };
    const post = request(server.url('/post'), { json: { a: 1 }, headers, auth: { bearer: 't' } });
    const pages = Array.from({ length: 10 }, () => server.url());
    const { results } = await fetchAll([post, ...pages], { concurrency: 1, userAgent: 'Tester/1' });
    const seen = results[0].json();
    expect(seen).toMatchObject({ method: 'POST', body: '{"a":1}' });
    expect(seen.headers).toMatchObject({ 'user-agent': 'Tester/1', authorization: 'Bearer t', 'content-length': '7' });
    expect(seen.headers).not.toHaveProperty('proxy-authorization');
    expect(Buffer.from(seen.headers['x-name'], 'latin1').toString()).toBe('ツ');
    expect(new Set(results.map((response) => response.json().port)).size).toBeLessThanOrEqual(2);
    expect(results[0].latency).toBeGreaterThan(0);
  });

  test('takes replies with no body, early hints and very long headers', async () => {
    const server = await site({
      '/head': answer(200, { 'content-length': 5000, 'content-encoding': 'gzip' }),
      '/empty': answer(204, { 'content-encoding': 'br' }),
      '/long': answer(200, { 'content-security-policy': 'a'.repeat(60_000) }, 'long'),
      '/hints': (_req, res) => res.writeEarlyHints({ link: '</a.css>; rel=preload' }, () => res.end('hinted')),
    });
    const head = request(server.url('/head'), { method: 'HEAD', maxSize: 10 });
    const { results } = await fetchAll([head, ...['/empty', '/long', '/hints'].map(server.url)]);
    expect(results.map(({ text }) => text)).toEqual(['', '', 'long', 'hinted']);
  });

  test('leaves out a cookie or a tag that could not be sent back', async () => {
    const head = 'HTTP/1.1 200 OK\r\nSet-Cookie: bad=a\x7fb\r\nSet-Cookie: good=1\r\nETag: "\x01"\r\n';
    const server = await site({ '/': (req) => req.socket.end(`${head}Connection: close\r\n\r\nok`) });
    const settings = { concurrency: 1, cache: { enabled: true, policy: 'http' } };
    const { results } = await fetchAll([server.url(), server.url()], settings);
    expect(results.map(({ text }) => text)).toEqual(['ok', 'ok']);
    expect(server.requests.at(-1).headers.cookie).toBe('good=1');
  });

  test('reads the malformed heads that browsers read', async () => {
    const raw = (text) => (req) => req.socket.end(text);
    const routes = {
      '/bare': raw('HTTP/1.1 200 OK\nContent-Length: 2\n\nok'),
      '/folded': raw('HTTP/1.1 200 OK\r\nX-A: a\r\n b\r\n\r\nok'),
      '/stray': raw('HTTP/1.1 200 OK\r\nX-A: \x01\r\nContent-Length: 2\r\n\r\nok'),
      '/continue': raw('HTTP/1.1 100 Continue\r\n\r\nHTTP/1.1 200 OK\r\nContent-Length: 2\r\n\r\nok'),
      '/same': raw('HTTP/1.1 304 Not Modified\r\nContent-Length: 20\r\n\r\n'),
      '/cut': raw('HTTP/1.1 200 OK\nContent-Length: 9\n\nok'),
    };
    const server = await site(routes);
    const post = request(server.url('/bare'), { json: 1 });
    const saved = { ...request(server.url('/same')), saveTo: join(tempDir(), 'file') };
    const { results } = await fetchAll([...Object.keys(routes).map(server.url), post, saved]);
    expect(results.map(({ fault, text }) => fault ?? text)).toEqual([
      'ok',
      'ok',
      'ok',
      'ok',
      '',
      'network',
      'network',
      '',
    ]);
    expect(server.requests.filter(({ method }) => method === 'POST')).toHaveLength(1);
  });

  test('speaks HTTP/2, and checks certificates unless told not to', async (context) => {
    const server = createSecureServer(certificate(context), (req, res) => {
      if (req.url === '/moved') res.writeHead(302, { location: '/', 'set-cookie': ['a=1', 'b=2'] }).end();
      else if (req.url === '/reset') req.stream.close(2);
      else if (req.url === '/endless') res.write('x'.repeat(2000));
      else res.writeHead(200, { 'content-encoding': 'gzip' }).end(gzipSync(`${req.httpVersion} ${req.headers.cookie}`));
    });
    const origin = `https://127.0.0.1:${await listen(server)}`;
    const refused = await fetchAll([origin], { retries: 2 });
    expect(refused.results[0]).toMatchObject({ fault: 'tls', message: expect.stringContaining('ignoreTlsErrors') });
    expect(refused.stats['retries.tls']).toBeUndefined();

    const urls = ['/reset', '/endless', '/moved', '/moved'].map((path) => origin + path);
    const { results } = await fetchAll(urls, { ignoreTlsErrors: true, maxSize: 1000 });
    expect(results.map((result) => result.fault ?? result.text)).toEqual([
      'network',
      'size',
      '2.0 a=1; b=2',
      '2.0 a=1; b=2',
    ]);
  });

  test('logs cookies without their values', async () => {
    const server = await site({ '/': redirect('/in', 302, { 'set-cookie': 'sid=hunter2; HttpOnly' }), '/in': 'in' });
    const { log } = await fetchAll([server.url()], { debugCookies: true });
    const tag = /Cookie set by .*: sid=(<\w+>); HttpOnly/.exec(log)[1];
    expect(log).toContain(`Cookies sent to ${server.url('/in')} (session default): sid=${tag}`);
    expect(log).not.toContain('hunter2');
  });
});

describe('faults', () => {
  test('each broken reply ends as an error of its kind', async () => {
    const server = await site({
      '/hang': () => {},
      '/drip': (_req, res) => {
        const timer = setInterval(() => res.write('x'), 20);
        res.on('close', () => clearInterval(timer));
      },
      '/drop': (req) => req.socket.destroy(),
      '/half': (req, res) => res.writeHead(200, { 'content-length': 99 }).write('half', () => req.socket.destroy()),
      '/half-gzip': (req, res) => {
        res.writeHead(200, { 'content-encoding': 'gzip' });
        res.write(gzipSync('text'.repeat(999)).subarray(0, 20), () => req.socket.destroy());
      },
      '/garbage': (req) => req.socket.end('not HTTP\r\n\r\n'),
      '/bad-br': answer(200, { 'content-encoding': 'br' }, 'this is no brotli, not at all'),
      '/declared': (_req, res) => res.writeHead(200, { 'content-length': 1e12 }).write('x'),
      '/chunked': (_req, res) => res.write('x'.repeat(200_000)),
      '/bomb': answer(200, { 'content-encoding': 'gzip, gzip' }, gzipSync(gzipSync(Buffer.alloc(3e7)))),
    });
    const slow = ['/hang', '/drip'].map((path) => request(server.url(path), { timeout: 300 }));
    const paths = ['/drop', '/half', '/half-gzip', '/garbage', '/bad-br', '/declared', '/chunked', '/bomb'];
    const notTls = server.url().replace('http', 'https');
    const { results } = await fetchAll([...slow, ...paths.map(server.url), notTls], { maxSize: 100_000 });
    expect(results.map(({ fault }) => fault).join(' ')).toBe(
      'timeout timeout network network network network decode size size size tls',
    );
  });

  test('an HTTP/2 body that is reset half-way is a fault, not a short page', async (context) => {
    const frame = (type, payload = []) => Buffer.from([0, 0, payload.length, type, 0, 0, 0, 0, 0, ...payload]);
    const onStream = (type, flags, payload) => frame(type, payload).fill(flags, 4, 5).fill(1, 8, 9);
    const [status200, length9, cancel] = [[0x88], [0x0f, 0x0d, 1, 0x39], 8];
    const tls = { ...certificate(context), ALPNProtocols: ['h2'] };
    // Node's own server always ends a stream before it resets it, so these frames are written by hand.
    const resetting = (headers, code) =>
      createTlsServer(tls, (socket) => {
        socket.write(frame(4));
        socket
          .on('error', () => {})
          .on('data', (bytes) => {
            if (!bytes.includes(Buffer.from([1, 5, 0, 0, 0, 1]))) return;
            socket.write(
              Buffer.concat([onStream(1, 4, headers), onStream(0, 0, [97]), onStream(3, 0, [0, 0, 0, code])]),
            );
          });
      });
    const ports = [await listen(resetting(status200, cancel)), await listen(resetting([...status200, ...length9], 0))];
    const { results } = await fetchAll(
      ports.map((port) => `https://127.0.0.1:${port}`),
      { ignoreTlsErrors: true },
    );
    expect(results).toMatchObject(Array(2).fill({ fault: 'network', message: expect.stringContaining('complete') }));
  });

  test('saveTo takes the decoded body, and leaves no file after a failure', async () => {
    const content = Buffer.from(Array.from({ length: 300_000 }, (_, index) => index * 7919).join());
    const server = await site({
      '/plain': answer(200, {}, content),
      '/moved': redirect('/gzip'),
      '/gzip': answer(200, { 'content-encoding': 'gzip' }, gzipSync(content)),
      '/stall': (_req, res) => res.write(content),
    });
    const file = (
      (dir) => (name) =>
        join(dir, 'ä b', name)
    )(tempDir());
    const saved = (name, timeout?) => ({ ...request(server.url(`/${name}`)), timeout, saveTo: file(name) });
    const { results } = await fetchAll([saved('plain'), saved('moved'), saved('stall', 500)]);
    expect(['plain', 'moved'].map((name) => readFileSync(file(name)).equals(content))).toEqual([true, true]);
    expect(results[1].body).toHaveLength(0);
    expect(results[2].fault).toBe('timeout');
    expect(existsSync(file('stall'))).toBe(false);
  });
});

describe('redirects', () => {
  test('change the method as browsers do', async () => {
    const server = await site({ '/echo': echo, '*': (req, res) => redirect('/echo', +req.url.slice(1))(req, res) });
    const cases = ['POST 301', 'POST 302', 'PUT 302', 'PUT 303', 'POST 307', 'POST 308'].map((text) => text.split(' '));
    const { results } = await fetchAll(
      cases.map(([method, code]) => request(server.url(`/${code}`), { method, json: 1 })),
    );
    const seen = results.map((response) => response.json());
    expect(seen.map(({ method, body }) => method + body)).toEqual(['GET', 'GET', 'PUT1', 'GET', 'POST1', 'POST1']);
    expect(seen[0].headers).not.toHaveProperty('content-type');
  });

  test('keep credentials within the origin, and drop them for good outside it', async () => {
    const other = await site({ '/echo': echo, '/back': (req, res) => redirect(home.url('/echo'))(req, res) });
    const home = await site({
      '/echo': echo,
      '/same': redirect('/echo'),
      '/away': redirect(other.url('/echo')),
      '/round': redirect(other.url('/back')),
    });
    const options = {
      auth: { username: 'a', password: 'b' },
      headers: { cookie: 'c=1', 'x-api-key': 'k', 'x-a': '1' },
    };
    const inUrl = (path) => home.url(path).replace('//', '//a:b@');
    const { results } = await fetchAll([
      ...['/same', '/away', '/round'].map((path) => request(home.url(path), options)),
      ...['/same', '/away'].map(inUrl),
    ]);
    const names = ['authorization', 'cookie', 'x-api-key', 'x-a'];
    expect(results.map((response) => names.filter((name) => name in response.json().headers))).toEqual([
      names,
      ['x-a'],
      ['x-a'],
      ['authorization'],
      [],
    ]);
  });

  test('carry cookies, fragments and raw UTF-8, and end', async () => {
    const server = await site({
      '/gate': (req, res) =>
        req.headers.cookie ? res.end('in') : redirect('/gate', 302, { 'set-cookie': 'a=1' })(req, res),
      '/utf8': redirect(Buffer.from('/é').toString('latin1')),
      '/endless-body': (_req, res) => res.writeHead(302, { location: '/%C3%A9' }).write('x'),
      '/%C3%A9': 'accent',
      '/loop': redirect('/loop'),
      '/on': (req, res, url) => redirect(`/on${url.search || '?'}x`)(req, res),
      '/bad': redirect('http://'),
      '/file': redirect('file:///nowhere'),
    });
    const paths = ['/gate', '/utf8#/route', '/endless-body', '/loop', '/on', '/bad', '/file'];
    const kept = request(server.url('/loop'), { followRedirects: false, allowStatus: [302] });
    const { results, stats } = await fetchAll([...paths.map(server.url), kept], { maxRedirects: 3 });
    expect(results[0].text).toBe('in');
    expect(results[1]).toMatchObject({ url: server.url('/%C3%A9#/route'), redirects: [server.url('/utf8#/route')] });
    expect(results[2].text).toBe('accent');
    expect(results[3].message).toContain('in a loop');
    expect(results[4].message).toContain('more than 3 times');
    expect(results[5].fault).toBe('redirect');
    expect(stats['ignored.scheme']).toBe(1);
    expect(results[7].status).toBe(302);
  });

  test('include a prompt refresh to another page', async () => {
    const meta = (content) => `<META HTTP-EQUIV=Refresh content="${content}">`;
    const followed = {
      '/plain': meta('0;url=/to/x'),
      '/quoted': meta("2.5 , URL = '/to/x' "),
      '/bare': meta('1; /to/x'),
      '/base': `<base href="/to/">${meta('0;url=x')}`,
      '/header': answer(200, { refresh: '0; url=/to/x' }),
    };
    const stays = {
      '/late': meta('600;url=/to/x'),
      '/reload': meta('5'),
      '/self': meta('0;url=/self#top'),
      '/noscript': `<noscript>${meta('0;url=/to/x')}</noscript>`,
      '/comment': `<!-- ${meta('0;url=/to/x')} -->`,
      '/app': meta('0;url=myapp://open'),
      '/text': answer(200, { 'content-type': 'text/plain' }, meta('0;url=/to/x')),
    };
    const server = await site({ ...followed, ...stays, '/to/x': 'there' });
    const { results } = await fetchAll(Object.keys({ ...followed, ...stays }).map(server.url));
    const paths = results.map(({ url }) => new URL(url).pathname);
    expect(paths).toEqual([...Object.keys(followed).fill('/to/x'), ...Object.keys(stays)]);
  });
});
