import { readFileSync } from 'node:fs';
import { constants, createSecureServer } from 'node:http2';
import { createServer } from 'node:net';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { request } from 'render-crawl';
import { expect, test } from 'vitest';
import { inTurn, textOf } from '../../support/browser.js';
import { site, tempDir } from '../../support/harness.js';
import { certificate, fetchAll, listen, withoutMachineProxies } from '../../support/http.js';

withoutMachineProxies();

/** A site that states each length twice. A route is `[status, headers, body]`. */
async function sloppySite(routes) {
  const heads = [];
  const server = createServer((socket) =>
    socket.once('data', (head) => {
      heads.push(String(head));
      const [status, headers, body] = routes[String(head).split(' ')[1]] ?? [404, [], ''];
      const length = `Content-Length: ${body.length}`;
      socket.write([`HTTP/1.1 ${status} OK`, ...headers, length, length, 'Connection: close', '', ''].join('\r\n'));
      socket.end(body);
    }),
  );
  const port = await listen(server);
  return {
    url: (path) => `http://127.0.0.1:${port}${path}`,
    sent: (path) => heads.filter((head) => head.includes(` ${path} `)),
  };
}

const plain = (url, options = {}) => [url, { render: false, ...options }];

test('a rendered crawl fetches through the browser what Node cannot read, byte for byte', async () => {
  const bytes = Buffer.from(Array.from({ length: 3000 }, (_, n) => n % 256));
  const latin = Buffer.from('<p>caf\xe9</p><script src="/run.js"></script>', 'latin1');
  const html = 'Content-Type: text/html';
  const sloppy = await sloppySite({
    '/robots.txt': [200, [], 'User-agent: *\nDisallow: /shut'],
    '/page': [200, [html], '<h1>hello</h1>'],
    '/moved': [302, ['Location: /photo', 'Set-Cookie: a=1'], ''],
    '/photo': [200, ['Content-Type: image/png', 'Content-Encoding: gzip'], gzipSync(bytes)],
    '/latin': [200, [`${html}; charset=iso-8859-1`], latin],
    '/form': [200, [], 'thanks'],
  });
  // With one tab, which waits for the robots.txt of the site that it is sent to.
  const sound = await site({ '/': (_req, res) => res.writeHead(302, { location: sloppy.url('/page') }).end() });
  const saveTo = join(tempDir(), 'photo');
  let saved: Buffer;
  const { results } = await inTurn(
    [
      sound.url(),
      sloppy.url('/shut'),
      plain(sloppy.url('/moved')),
      plain(sloppy.url('/latin'), { headers: { 'x-mine': 'yes' } }),
      plain(sloppy.url('/form'), { form: { a: 'b' } }),
      plain(sloppy.url('/gone'), { allowStatus: [404] }),
      plain(sloppy.url('/photo'), { maxSize: 1000 }),
      async (crawl) => {
        await crawl.fetch({ ...request(sloppy.url('/photo'), { render: false }), saveTo });
        saved = readFileSync(saveTo);
      },
    ],
    { robots: true },
  );
  const [page, shut, photo, source, form, gone, large] = results;
  expect([textOf(page), shut.reason, form.text, gone.status, large.fault]).toEqual([
    'hello',
    'robots',
    'thanks',
    404,
    'size',
  ]);
  expect([photo.body, saved, source.body]).toEqual([bytes, bytes, latin]);
  expect(photo.redirects).toEqual([sloppy.url('/moved')]);
  expect(sloppy.sent('/latin')).toEqual([expect.stringMatching(/^(?=.*x-mine: yes)(?=.*cookie: a=1\r)/is)]);
  expect(['/robots.txt', '/form', '/run.js'].map((path) => sloppy.sent(path).length)).toEqual([2, 1, 0]);
});

test('so it does where HTTP/2 fails, but a POST that the site may have had is not sent again', async (context) => {
  let posts = 0;
  const server = createSecureServer({ ...certificate(context), allowHTTP1: true }, (req, res) => {
    if (req.method === 'POST') posts++;
    if (req.httpVersion !== '2.0') return void res.end('over 1.1');
    req
      .on('error', () => {})
      .stream.on('error', () => {})
      .close(constants.NGHTTP2_HTTP_1_1_REQUIRED);
  });
  const url = `https://127.0.0.1:${await listen(server)}/`;
  const { results } = await inTurn([plain(url, { body: 'x' }), plain(url)], { ignoreTlsErrors: true });
  expect([results[0].fault, posts, results[1].text]).toEqual(['network', 1, 'over 1.1']);
});

test('a lost connection starts no browser, nor does a crawl that renders nothing', async () => {
  const sloppy = await sloppySite({});
  const rude = await site({ '/': (req) => req.socket.destroy() });
  for (const [url, render] of [
    [sloppy.url('/'), false],
    [rude.url(), true],
  ]) {
    const { results, stats } = await fetchAll([request(url, { render: false })], { render });
    expect([results[0].fault, stats['browser.launches']]).toEqual(['network', undefined]);
  }
});
