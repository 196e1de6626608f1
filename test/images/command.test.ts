import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { EMBEDDINGS, serveMessySite } from '../../bench/dataset-site.mjs';
import { readPhotos } from '../../bench/photos.mjs';
import { crawlAll } from '../support/crawl.js';
import { cli, needsShared, site, tempDir } from '../support/harness.js';
import { bytes, datasetIn, jpeg } from '../support/images.js';

test('finds a picture by each way of embedding, at its best size, and fetches each once', async ({
  onTestFinished,
}) => {
  const count = Object.keys(EMBEDDINGS).length * 5;
  const drawings = await Promise.all(Array.from({ length: count }, (_, n) => jpeg(n, 400)));
  const messy = await serveMessySite(drawings, (number) => number % 10 === 0);
  onTestFinished(messy.close);
  const store = tempDir();
  const { code, stdout, stderr } = await cli(['images', messy.origin.replace('http://', ''), '--store', store]);
  expect({ code, stdout }, stderr).toEqual({ code: 0, stdout: '' });
  const { kept } = datasetIn(store);
  const found = kept.map((row) => messy.identify(row).number);
  expect(drawings.flatMap((_, number) => (found.includes(number) ? [] : [messy.wayOf(number)]))).toEqual([]);
  expect(kept.map(({ width }) => width)).toEqual(Array(count).fill(400));
  // The browser loads what the page shows, once.
  const byPipeline = ({ kind }) => (/lesser|decoration/.test(kind) ? 0 : 1);
  expect(messy.served().filter((file) => file.times > 1 + byPipeline(file))).toEqual([]);
});

test("a rendered page's recycled rows and style sheet backgrounds keep their scope, order and captions", async () => {
  const server = await site({
    '/': `<style>.tile, .icon::before { content: ''; display: block; height: 99px; background: url(/tile.jpg) }
      .tiny { width: 16px; height: 16px; background: url(/sheet.png) }</style>
      <aside><div class="tile"></div><div class="tiny"></div></aside>
      <div class="feed" style="height:6000px"><figure style="position:fixed"><img><figcaption></figcaption></figure></div>
      <script>
        const draw = () => {
          const row = Math.floor(scrollY / 2000);
          document.querySelector('img').src = '/' + row + '.jpg';
          document.querySelector('figcaption').textContent = 'Row ' + row;
        };
        draw();
        addEventListener('scroll', draw);
      </script>`,
  });
  const { items } = await crawlAll({
    name: 'scopes',
    startUrls: [server.url()],
    actions: [{ action: 'scroll' }],
    parse: (response) => ({ feed: response.images('.feed'), aside: response.images('aside') }),
  });
  expect(items[0].feed).toMatchObject(
    [0, 1, 2].map((row) => ({ url: server.url(`/${row}.jpg`), caption: `Row ${row}` })),
  );
  expect(items[0].aside).toMatchObject([{ url: server.url('/tile.jpg') }]);
});

test('--image-urls takes a list with captions, and fetches nothing else', async () => {
  const server = await site({ '/a': bytes(jpeg(1)), '/b': bytes(jpeg(2)) });
  const cwd = tempDir();
  writeFileSync(
    join(cwd, 'list.csv'),
    `URL,TEXT,sku\n${server.url('/a')},"Rex, asleep",007\n${server.url('/gone')},x,008\n${server.url('/b')},Tom,009\n`,
  );
  const { code, stderr } = await cli(
    ['images', '--image-urls', 'list.csv', '--resize', '100', '--format', 'webp', '--thumbs', 's=20x20'],
    { cwd },
  );
  expect(code, stderr).toBe(0);
  const { kept, reasons } = datasetIn(join(cwd, 'dataset'));
  expect(kept.map(({ caption, width, page_url }) => [caption, width, page_url]).sort()).toEqual([
    ['Rex, asleep', 100, ''],
    ['Tom', 100, ''],
  ]);
  expect(kept.map(({ columns }) => columns.sku).sort()).toEqual(['007', '009']);
  expect(reasons).toEqual({ gone: 'http404' });
  expect(server.requests.map(({ path }) => path).sort()).toEqual(['/a', '/b', '/gone', '/robots.txt']);
});

test('takes a folder, without its hidden files and the store, and reads again only what has changed', async () => {
  const cwd = tempDir();
  mkdirSync(join(cwd, 'my pëts'));
  const files = { 'a #1.JPG': jpeg(1), 'my pëts/b.jpeg': jpeg(2), '._a.jpg': 'x', 'notes.txt': 'x', 'bad.png': 'x' };
  for (const [name, content] of Object.entries(files)) writeFileSync(join(cwd, name), await content);
  const run = async () => {
    const { code, stderr } = await cli(['images', '.'], { cwd });
    expect(code, stderr).toBe(0);
    return { stderr, ...datasetIn(join(cwd, 'dataset')) };
  };
  const first = await run();
  expect([first.names, first.reasons]).toEqual([['a%20%231.JPG', 'b.jpeg'], { 'bad.png': 'notImage' }]);
  writeFileSync(join(cwd, 'my pëts/b.jpeg'), await jpeg(3, 200));
  const second = await run();
  expect(second.kept.map(({ width }) => width).sort()).toEqual([200, 320]);
  expect(second.stderr).toContain('not fetched again: 2');
});

test.each([
  [[], /either the URLs/],
  [['./absent'], /neither a web address nor a folder/],
  [['127.0.0.1:9', '--per-label', 'many'], /--per-label takes a number/],
  [['127.0.0.1:9', '--label', 'dgo'], /dgo/],
  [['--image-urls', 'absent.csv'], /absent\.csv/],
])('refuses %j', async (args, message) => {
  expect(await cli(['images', ...args])).toMatchObject({ code: 2, stderr: expect.stringMatching(message) });
});

test('a crawl of the 500 photos gives dog and bird 95% precision and 93% recall', {
  timeout: 240_000,
}, async (context) => {
  needsShared(context);
  const photos = readPhotos();
  const server = await site({
    '/': photos.map((_, n) => `<img src="/${n}">`).join(''),
    ...Object.fromEntries(photos.map((photo, n) => [`/${n}`, bytes(photo.bytes)])),
  });
  const store = tempDir();
  const { code, stderr } = await cli([
    'images',
    server.url(),
    '--label',
    'dog',
    '--label',
    'bird',
    '--store',
    store,
    '-s',
    'render=false',
  ]);
  expect(code, stderr).toBe(0);
  const { kept } = datasetIn(store);
  const right = kept.filter(({ url, label }) => photos[url.split('/').at(-1)].label === label).length;
  expect(right / kept.length).toBeGreaterThanOrEqual(0.95);
  expect(right / photos.filter(({ label }) => label).length).toBeGreaterThanOrEqual(0.93);
});
