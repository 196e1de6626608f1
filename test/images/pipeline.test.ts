import { createHash } from 'node:crypto';
import { existsSync, mkdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { imagePipeline } from 'render-crawl';
import sharp from 'sharp';
import { expect, test } from 'vitest';
import { prune } from '../../dist/dataset/prune.js';
import { openStore } from '../../dist/file-stores/open.js';
import { needsShared } from '../support/harness.js';
import { bytes, datasetIn, drawing, filesIn, jpeg, photo } from '../support/images.js';
import { gallery, tags } from './gallery.js';

const sha1 = (text) => createHash('sha1').update(text).digest('hex');

test("stores each picture once, fetched with its page's Referer and cookies, and lists it in every item", async () => {
  const { server, store, crawl, fetched } = await gallery({ a: jpeg(1), b: drawing(2).png().toBuffer() });
  const { items, stats } = await crawl({ thumbs: { small: [40, 40] } }, [['a', 'b'], ['b']]);
  const { kept, file } = datasetIn(store);
  const url = server.url('/a');
  const checksum = createHash('sha256').update(file('a')).digest('hex');
  expect(items[0].images[0]).toEqual({
    url,
    path: `full/${sha1(url)}.jpg`,
    checksum,
    width: 320,
    height: 240,
    status: 'downloaded',
  });
  expect(items[1].images).toEqual([items[0].images[1]]);
  expect(kept.find((row) => row.url === url)).toMatchObject({ alt: 'about a', page_url: server.url('/page?of=a,b') });
  expect(await sharp(join(store, `thumbs/small/${sha1(url)}.jpg`)).metadata()).toMatchObject({ width: 40, height: 30 });
  expect(fetched().sort()).toEqual(['a', 'b']);
  expect(server.requests.find(({ path }) => path === '/a').headers).toMatchObject({
    referer: server.url('/page?of=a,b'),
    cookie: 'who=me',
  });
  expect(stats['images.kept']).toBe(2);
  expect(filesIn(store).filter((name) => !name.includes('/'))).toEqual([
    'dataset.json',
    'rejected.jsonl',
    'report.html',
  ]);
});

test('each bad picture is dropped with its reason, and a second run tries only what may have passed', async () => {
  const endless = (_req, res) => {
    const pour = () => {
      while (!res.destroyed && res.write(Buffer.alloc(65536)));
    };
    res.on('drain', pour);
    pour();
  };
  const { store, crawl, fetched } = await gallery(
    {
      good: jpeg(1),
      moved: (_req, res) => res.writeHead(302, { location: '/target' }).end(),
      html: '<html>Not found</html>',
      cut: (await jpeg(2)).subarray(0, 3000),
      gone: (_req, res) => res.writeHead(404).end(),
      down: (_req, res) => res.writeHead(500).end(),
      endless,
      huge: '<svg xmlns="http://www.w3.org/2000/svg" width="30000" height="30000"/>',
      narrow: jpeg(3, 80, 200),
      strip: jpeg(4, 900, 100),
      soft: drawing(5).blur(12).jpeg().toBuffer(),
      private: bytes(jpeg(6), { 'x-robots-tag': 'noimageai' }),
      unwanted: jpeg(7),
    },
    { '/target': bytes(jpeg(8)) },
  );
  const options = {
    minWidth: 100,
    maxAspectRatio: 3,
    minSharpness: 10,
    maxBytes: 500_000,
    accept: ({ alt }) => !/unwanted/.test(alt),
  };
  const first = await crawl(options);
  const reasons = {
    html: 'notImage',
    cut: 'broken',
    gone: 'http404',
    down: 'http500',
    endless: 'size',
    huge: 'pixels',
    narrow: 'small',
    strip: 'aspect',
    soft: 'blur',
    private: 'noai',
    unwanted: 'accept',
  };
  expect(datasetIn(store)).toMatchObject({ names: ['good', 'moved'], reasons });
  expect(first.stats).toMatchObject({ 'images.dropped': 11, 'images.dropped.broken': 1 });
  expect(fetched()).not.toContain('unwanted');

  const before = fetched().length;
  const second = await crawl(options);
  expect(fetched().slice(before)).toEqual(['down']);
  expect(second.items[0].images).toEqual(first.items[0].images.map((image) => ({ ...image, status: 'fresh' })));
  expect(datasetIn(store)).toMatchObject({ names: ['good', 'moved'], reasons });
});

test('other rules, expiry and a deleted file each bring a picture back; a prune never does', async () => {
  const { server, store, crawl, fetched } = await gallery({ big: jpeg(1), little: jpeg(2, 100), wrong: jpeg(3) });
  await crawl({ minWidth: 200 });
  await prune(await openStore(store), new Set([sha1(server.url('/wrong'))]), {});
  await crawl();
  expect(datasetIn(store)).toMatchObject({ names: ['big', 'little'], reasons: { wrong: 'pruned' } });
  rmSync(join(store, 'full', datasetIn(store).kept.find((row) => row.url.endsWith('big')).file_name));
  const before = fetched().length;
  await crawl();
  expect(fetched().slice(before)).toEqual(['big']);
  await crawl({ expires: 0 });
  expect(fetched().slice(before).sort()).toEqual(['big', 'big', 'little']);
  await crawl({ minWidth: 200 });
  expect(datasetIn(store).names).toEqual(['big']);
});

test('of duplicates the largest stays, within a page and across runs', async () => {
  const { server, store, crawl } = await gallery({
    s: jpeg(1, 160),
    m: drawing(1, 320).webp().toBuffer(),
    l: jpeg(1, 640),
    same: jpeg(1, 640),
    other: jpeg(2),
  });
  const { items, stats } = await crawl({ thumbs: { t: 32 } }, [['s', 'm', 'other']]);
  expect(items[0].images.map(({ url }) => url)).toEqual([server.url('/m'), server.url('/other')]);
  expect(stats).toMatchObject({ 'images.kept': 2, 'images.dropped.duplicate': 1 });
  await crawl({ thumbs: { t: 32 } }, [['l'], ['same']]);
  const { names, rejected } = datasetIn(store);
  expect(names).toEqual(['l', 'other']);
  expect(rejected.find((row) => row.url.endsWith('/m'))).toMatchObject({
    reason: 'duplicate',
    duplicate_of: server.url('/l'),
  });
  expect(filesIn(join(store, 'thumbs'))).toHaveLength(2);
  await crawl({ dedupe: 'exact' }, [['s', 'same']]);
  expect(datasetIn(store).names).toEqual(['l', 'm', 'other', 's']);
});

test('a quota ends the crawl, counts what earlier runs stored, and can be raised', async () => {
  const { store, crawl, fetched } = await gallery(Object.fromEntries([1, 2, 3, 4, 5].map((n) => [n, jpeg(n)])));
  expect((await crawl({ perLabel: 2 })).reason).toBe('quota');
  const before = fetched().length;
  expect((await crawl({ perLabel: 2 })).reason).toBe('quota');
  expect([fetched().length, datasetIn(store).kept.length]).toEqual([before, 2]);
  await crawl({ perLabel: 4 });
  expect(datasetIn(store).kept).toHaveLength(4);
});

test('a page that opts out gives nothing, unless that is overruled', async () => {
  const { store, crawl, fetched } = await gallery(
    { a: jpeg(1) },
    { '/closed': `<meta name="robots" content="noai">${tags(['a'])}` },
  );
  await crawl({}, ['/closed']);
  await crawl({}, ['/closed'], { parse: () => ({ imageUrls: ['/a'] }) });
  expect([fetched(), datasetIn(store).reasons]).toEqual([[], { a: 'noai' }]);
  await crawl({ obeyNoAi: false }, ['/closed']);
  expect(datasetIn(store).names).toEqual(['a']);
});

test('a thumbnail stands in when its link gives no picture', async () => {
  const { store, crawl } = await gallery(
    { thumb: jpeg(1), 'File:Dog.jpg': '<html>A page</html>' },
    { '/wiki': '<a href="/File:Dog.jpg"><img src="/thumb"></a>' },
  );
  await crawl({}, ['/wiki']);
  expect(datasetIn(store).names).toEqual(['thumb']);
});

test('the next size is taken when the largest in a srcset is gone', async () => {
  const { store, crawl, fetched } = await gallery(
    { s: jpeg(1, 100), m: jpeg(1, 200) },
    { '/sizes': '<img src="/s" srcset="/m 200w, /l 400w, /xl 800w">' },
  );
  await crawl({}, ['/sizes']);
  expect(datasetIn(store)).toMatchObject({ names: ['m'], reasons: { l: 'http404', xl: 'http404' } });
  expect(fetched()).toEqual(['m']);
});

test('takes other field names, requireOne and a path, which neither leaves the store nor is shared', async () => {
  const { store, crawl } = await gallery({ a: jpeg(1), b: jpeg(2), c: jpeg(3) });
  const options = {
    urlsField: 'photos',
    resultsField: 'saved',
    requireOne: true,
    path: ({ item }) => `full/${item.name}.jpg`,
  };
  const parse = () => [
    { name: 'rex', photos: ['/a', '/b'] },
    { name: '../../out', photos: ['/c'] },
  ];
  const { items } = await crawl(options, undefined, { parse });
  expect(items).toHaveLength(1);
  expect(items[0].saved.map(({ path }) => path).sort()).toEqual([
    expect.stringMatching(/^full\/rex-\w+\.jpg$/),
    'full/rex.jpg',
  ]);
  expect(datasetIn(store).reasons).toEqual({ c: 'path' });
});

test("refuses wrong options, a newer format and another tool's dataset, and changes nothing", async () => {
  expect(() => imagePipeline({ store: 'x', minWidht: 3 })).toThrow(/minWidth/);
  const { store, crawl } = await gallery({ a: jpeg(1) });
  await expect(crawl({ perLabel: { dog: 1 } })).rejects.toThrow(/perLabel has 'dog'/);
  mkdirSync(join(store, 'full'), { recursive: true });
  writeFileSync(join(store, 'full/metadata.jsonl'), '{"file_name":"mine.jpg"}\n');
  await expect(crawl()).rejects.toThrow(/did not write/);
  writeFileSync(join(store, 'dataset.json'), '{"version":99}');
  await expect(crawl()).rejects.toThrow(/format 99/);
  expect(readFileSync(join(store, 'full/metadata.jsonl'), 'utf8')).toContain('mine.jpg');
});

test('labels sort pictures into folders, and change while it runs and between runs', async (context) => {
  needsShared(context);
  const files = {
    dog: photo('golden_retriever'),
    bird: photo('ostrich'),
    fish: photo('goldfish'),
    bird2: photo('_robin'),
  };
  const { store, crawl } = await gallery(files);
  const images = imagePipeline({ store, labels: ['dog'] });
  const events = [];
  const { stats } = await crawl(images, [['dog', 'bird'], ['bird2']], {
    open: (crawl) => crawl.on('image', (event) => events.push(event)),
    async parse(response, { controls }) {
      if (response.url.endsWith('bird2')) {
        await images.setRules({ labels: ['dog', 'bird'] });
        await controls.get('images').write({ minScore: 0.4 });
        await expect(images.setRules({ labels: ['dgo'] })).rejects.toThrow(/dgo/);
        expect(controls.get('images').read()).toMatchObject({ labels: ['dog', 'bird'], minScore: 0.4 });
      }
      return { imageUrls: response.images() };
    },
  });
  const { kept, rejected, names } = datasetIn(store);
  expect(names).toEqual(['bird2', 'dog']);
  expect(stats).toMatchObject({ 'images.kept.dog': 1, 'images.kept.bird': 1, 'images.dropped.label': 1 });
  for (const row of kept) expect([row.file_name, row.top.length]).toEqual([`${row.label}/${row.id}.jpg`, 3]);
  expect(existsSync(join(store, rejected[0].preview))).toBe(true);
  expect(events.map(({ kept }) => kept).sort()).toEqual([false, true, true]);

  const { items } = await crawl({ labels: ['goldfish'] });
  expect(items[0].images.map(({ label }) => label)).toEqual(['goldfish']);
  expect(datasetIn(store).names).toEqual(['fish']);
});

test('a larger copy takes over the path that an item names', async () => {
  const { store, crawl } = await gallery({ small: jpeg(1, 160), medium: jpeg(1, 240), large: jpeg(1, 320) });
  const { items, notes } = await crawl({}, [['small'], ['medium'], ['large']]);
  const { url, path } = items[2].images[0];
  expect(items.map(({ images }) => images[0].path)).toEqual(Array(3).fill(path));
  expect(await sharp(join(store, path)).metadata()).toMatchObject({ width: 320 });
  const pointer = { duplicate_of: url, detail: `replaced by ${path}` };
  expect(datasetIn(store).rejected).toMatchObject([pointer, pointer]);
  expect(notes).toContainEqual(expect.stringContaining('Replaced by a larger copy: 2'));
});
