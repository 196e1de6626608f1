import fc from 'fast-check';
import { imagePipeline, request } from 'render-crawl';
import sharp from 'sharp';
import { expect, test } from 'vitest';
import { sharedLifetime } from '../../dist/download/browser/driver/shared-cache.js';
import { isTracker } from '../../dist/network/trackers.js';
import { crawlAll } from '../support/crawl.js';
import { site, tempDir } from '../support/harness.js';

const noise = { type: 'gaussian', mean: 128, sigma: 40 };
const photo = () =>
  sharp({ create: { width: 300, height: 300, channels: 3, noise } })
    .jpeg()
    .toBuffer();

/** A route that counts its requests in `hits`. */
const counted = (hits, headers, body) => (req, res) => {
  hits[req.url] = (hits[req.url] ?? 0) + 1;
  res.writeHead(200, headers).end(typeof body === 'function' ? body(req) : body);
};

test.each([
  ['https://www.google-analytics.com/analytics.js', 'https://shop.example/', true],
  ['https://widget.intercom.io/widget/1', 'https://shop.example/', true],
  ['https://js.hs-scripts.com/1.js', 'https://www.hubspot.com/pricing', false],
  ['https://cdn.jsdelivr.net/npm/vue', 'https://shop.example/', false],
  ['https://shop.example/www.google-analytics.com/a.js', 'https://other.example/', false],
])('%s on %s is a tracker: %s', (url, page, expected) => {
  expect(isTracker(url, page)).toBe(expected);
});

test('the summary tells what the lean mode would save, and the lean mode loads none of it', async () => {
  const hits = {};
  const server = await site({
    '/': (req, res) =>
      res.writeHead(200, { 'content-type': 'text/html' }).end(
        `<h1>Shop</h1><img src=/a.jpg><script src=/own.js></script><script src=/unwanted.js></script>
          <script src="http://b.scorecardresearch.com:${req.socket.localPort}/tracker.js"></script>`,
      ),
    '/a.jpg': counted(hits, { 'content-type': 'image/jpeg' }, await photo()),
    '/own.js': counted(hits, {}, ''),
    '/tracker.js': counted(hits, {}, ''),
  });
  const spider = {
    name: 'lean',
    startUrls: [server.url()],
    parse: (response) => ({ name: response.css('h1').text() }),
  };
  // Every name leads to our own server, and no connection leaves the browser.
  const browser = { args: ['--host-resolver-rules=MAP * 127.0.0.1'], block: ['**/unwanted.js'] };
  const settings = { ignoreTlsErrors: true, allowPrivateAddresses: true };

  const notes = (await crawlAll(spider, { settings: { ...settings, browser } })).notes.join('\n');
  expect(hits).toEqual({ '/a.jpg': 1, '/own.js': 1, '/tracker.js': 1 });
  expect(notes).toMatch(/By type: .*image \d\d KB/);
  expect(notes).toMatch(/By host: .*b\.scorecardresearch\.com 1 KB/);
  expect(notes).toMatch(/--lean.* save about \d\d KB/);

  const lean = await crawlAll(spider, { settings: { ...settings, browser: { ...browser, lean: true } } });
  expect(lean.items).toEqual([{ name: 'Shop' }]);
  expect(hits).toEqual({ '/a.jpg': 1, '/own.js': 2, '/tracker.js': 1 });
  expect(lean.notes.join()).not.toContain('--lean');
});

test("the image pipeline takes the browser's bytes, and still heeds an opt-out", async () => {
  const hits = {};
  const jpeg = { 'content-type': 'image/jpeg' };
  const server = await site({
    '/': '<img src=/a.jpg><img src=/varies.jpg><img src=/noai.jpg>',
    '/a.jpg': counted(hits, jpeg, await photo()),
    '/varies.jpg': counted(hits, { ...jpeg, vary: 'Accept' }, await photo()),
    '/noai.jpg': counted(hits, { ...jpeg, 'x-robots-tag': 'noai' }, await photo()),
  });
  const { items } = await crawlAll({
    name: 'once',
    startUrls: [server.url()],
    pipelines: [imagePipeline({ store: tempDir() })],
    parse: (response) => ({ imageUrls: response.images() }),
  });
  expect(items[0].images.map(({ url }) => url)).toEqual([server.url('/a.jpg'), server.url('/varies.jpg')]);
  expect(hits).toEqual({ '/a.jpg': 1, '/varies.jpg': 2, '/noai.jpg': 1 });
});

test('sessions share a public script byte for byte, and no other', async () => {
  const hits = {};
  const script = (control) => ({ 'content-type': 'text/javascript; charset=windows-1252', 'cache-control': control });
  const server = await site({
    '*': '<script src=/public.js></script><script src=/own.js></script><h1></h1><script>document.querySelector("h1").append(shop + user)</script>',
    '/public.js': counted(hits, script('public, max-age=600'), Buffer.from('var shop = "caf\xe9 "', 'latin1')),
    '/own.js': counted(hits, script('max-age=600'), (req) => `var user = '${req.headers.cookie}'`),
  });
  const names = ['a', 'b', 'c', 'd', 'e', 'f'];
  const { items } = await crawlAll(
    {
      name: 'sessions',
      start: () => names.map((name) => request(server.url(`/${name}`), { session: name, cookies: { id: name } })),
      parse: (response) => ({ text: response.css('h1').text() }),
    },
    { settings: { concurrency: 1 } },
  );
  expect(items.map(({ text }) => text).sort()).toEqual(names.map((name) => `café id=${name}`));
  expect(hits['/own.js']).toBe(6);
  expect(hits['/public.js']).toBeLessThanOrEqual(3);
});

test('only what says public, and nothing against it, has a shared lifetime', () => {
  const words = fc.shuffledSubarray(['public', 'private', 'no-cache', 'no-store', 'immutable', 'max-age=60']);
  fc.assert(
    fc.property(words, fc.constantFrom('', 'Accept-Encoding', 'Cookie', '*'), (control, vary) => {
      const allowed = control.includes('public') && control.includes('max-age=60') && !/private|no-/.test(`${control}`);
      const lifetime = sharedLifetime(200, { 'cache-control': control.join(', '), vary, age: '10' });
      expect(lifetime).toBe(allowed && !/Cookie|\*/.test(vary) ? 50_000 : 0);
    }),
    { seed: 1, numRuns: 500 },
  );
});
