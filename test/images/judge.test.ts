import { existsSync, mkdirSync, renameSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { imagePipeline } from 'render-crawl';
import sharp from 'sharp';
import { expect, test } from 'vitest';
import { Dataset } from '../../dist/dataset/dataset.js';
import { savedSplits, saveSplits } from '../../dist/dataset/export/saved-splits.js';
import { idOf } from '../../dist/dataset/format.js';
import { openStore } from '../../dist/file-stores/open.js';
import { frameOf, objectsIn } from '../../dist/pipelines/images/frame.js';
import { cli, needsShared, tempDir } from '../support/harness.js';
import { datasetIn, drawing, filesIn, jpeg, photo } from '../support/images.js';
import { colourModel } from '../support/vision.js';
import { gallery } from './gallery.js';

/** A drawing that the colour model takes for the colour of its largest offset. */
const tinted = (seed, offsets, width = 320) =>
  drawing(seed, width)
    .png()
    .toBuffer()
    .then((png) => sharp(png).linear([0.2, 0.2, 0.2], offsets).jpeg({ quality: 95 }).toBuffer());

/** A site of tinted drawings. `pink` counts as red, but not surely. */
async function paints(more = {}) {
  const files = {
    red: tinted(1, [200, 0, 0]),
    pink: tinted(2, [140, 100, 100]),
    green: tinted(3, [0, 200, 0]),
    blue: tinted(4, [0, 0, 200]),
    ...more,
  };
  const path = join(tempDir(), 'colours.onnx');
  writeFileSync(path, colourModel());
  const model = { path, labels: ['red', 'green', 'blue'], scale: '0..1' };
  let isDown = false;
  const serve = (body) => async (_req, res) => (isDown ? res.writeHead(404).end() : res.end(await body));
  const site = await gallery(Object.fromEntries(Object.entries(files).map(([name, body]) => [name, serve(body)])));
  /** Crawls, and gives what was downloaded and which label each kept image has. */
  const crawl = async (options, pages, spider) => {
    const before = site.fetched().length;
    const result = await site.crawl(options.process ? options : { model, report: false, ...options }, pages, spider);
    return { ...result, fetched: site.fetched().slice(before).sort(), kept: kept() };
  };
  const kept = () =>
    Object.fromEntries(datasetIn(site.store).kept.map((row) => [row.url.split('/').at(-1), row.label]));
  const id = (name) => idOf(site.server.url(`/${name}`));
  const open = async () => Dataset.open(await openStore(site.store));
  return { ...site, model, crawl, kept, id, open, goDown: () => (isDown = true) };
}

const NOTHING = ['/robots.txt'];

test('other thresholds, labels, filters, sizes and thumbnails are applied to every stored image with no download', async () => {
  const { store, crawl, id, goDown, fetched } = await paints();
  expect((await crawl({ labels: ['red'] })).kept).toEqual({ red: 'red', pink: 'red' });
  goDown();
  const stricter = await crawl({ labels: ['red'], minScore: 0.95 });
  expect(stricter.kept).toEqual({ red: 'red' });
  expect(stricter.stats).toMatchObject({ 'images.dropped.label': 1, 'images.known': 3, 'images.stored': 1 });
  const others = await crawl({ labels: ['red', 'blue'], resize: 100, format: 'webp', thumbs: { t: 20 } }, NOTHING);
  expect(others.kept).toEqual({ red: 'red', pink: 'red', blue: 'blue' });
  expect(await sharp(join(store, `full/blue/${id('blue')}.webp`)).metadata()).toMatchObject({ width: 100 });
  expect(filesIn(join(store, 'thumbs/t'))).toHaveLength(3);
  expect(filesIn(join(store, 'dropped'))).toEqual([`${id('green')}.jpg`]);
  expect((await crawl({ labels: ['red'], resize: 100, format: 'webp', minWidth: 400 }, NOTHING)).kept).toEqual({});
  expect(fetched()).toHaveLength(4);
});

test('only what the store lacks is downloaded, and a stored image outlives its link', async () => {
  const { store, crawl, goDown } = await paints({
    little: tinted(5, [200, 0, 0], 80),
    copy: tinted(1, [200, 0, 0], 160),
  });
  await crawl({ labels: ['red'], resize: 200, minWidth: 100 });
  expect((await crawl({ labels: ['red'], resize: 200 }, NOTHING)).fetched).toEqual(['little']);
  expect((await crawl({ labels: ['red'], resize: 300 })).fetched).toEqual(['pink', 'red']);
  goDown();
  expect((await crawl({ labels: ['red'], minScore: 0.95 })).kept).toEqual({ red: 'red', little: 'red' });
  expect(
    datasetIn(store)
      .kept.map(({ width }) => width)
      .sort(),
  ).toEqual([300, 80]);
});

test('dataset judge starts from the rules of the last run, and fetches what failed then', async () => {
  let tries = 0;
  const { store, crawl, kept, server, fetched } = await paints();
  const late = await tinted(6, [0, 200, 0]);
  const other = await gallery({ late: (_req, res) => (tries++ ? res.end(late) : res.writeHead(408).end()) });
  const parse = (response) => ({ imageUrls: [...response.images(), other.server.url('/late')] });
  await crawl({ labels: ['red', 'green'], minScore: { red: 0.95 }, thumbs: { t: 20 } }, undefined, { parse });
  const judge = async (...flags) => {
    const { code, stderr } = await cli(['dataset', 'judge', store, ...flags]);
    expect(code, stderr).toBe(0);
    return kept();
  };
  expect(await judge('--min-score', 'red=0.5')).toEqual({ red: 'red', pink: 'red', green: 'green', late: 'green' });
  expect(await judge('--label', 'blue')).toEqual({ blue: 'blue' });
  expect(filesIn(join(store, 'thumbs'))).toHaveLength(1);
  expect([fetched().length, server.requests.filter(({ path }) => path.startsWith('/page')).length]).toEqual([4, 1]);
});

test('a change of labels in mid-crawl counts each image once, and leaves the paths in earlier items', async () => {
  const { store, model, crawl } = await paints();
  const images = imagePipeline({ store, model, labels: ['red'] });
  const pages = [
    ['red', 'green', 'blue'],
    ['blue', 'green', 'red', 'pink'],
  ];
  const { stats, items, fetched } = await crawl(images, pages, {
    async parse(response) {
      if (response.url.endsWith('pink')) await images.setRules({ labels: ['green'] });
      return { imageUrls: response.images() };
    },
  });
  expect(fetched).toEqual(['blue', 'green', 'pink', 'red']);
  expect(stats).toMatchObject({
    'images.kept': 2,
    'images.kept.green': 1,
    'images.dropped': 2,
    'images.dropped.label': 2,
  });
  expect(items.flatMap(({ images }) => images).filter(({ path }) => !existsSync(join(store, path)))).toEqual([]);
});

test("a person's decisions outlast crawls, and follow an image to other URLs and to its copies", async () => {
  const copies = {
    red2: tinted(1, [200, 0, 0]),
    red3: tinted(1, [200, 0, 0], 640),
    blue2: tinted(4, [0, 0, 200], 640),
  };
  const { store, crawl, id, open, kept } = await paints(copies);
  await crawl({ labels: ['red'], thumbs: { t: 20 } }, [['red', 'pink', 'green', 'blue']]);
  const dataset = await open();
  await dataset.decide([
    { id: id('red'), keep: false },
    { id: id('blue'), keep: true, label: 'sea / sky' },
  ]);
  await dataset.decide([{ id: id('pink'), keep: true, label: 'green' }]);
  await saveSplits(dataset, 'key', new Map([[id('blue'), 'test']]));
  await dataset.close();
  expect(kept()).toEqual({ pink: 'green', blue: 'sea / sky' });
  expect(filesIn(join(store, 'thumbs'))).toHaveLength(2);

  const later = await crawl({ labels: ['red'], minScore: 0.99, minSharpness: 1000 });
  expect(later.kept).toEqual({ pink: 'green', blue2: 'sea / sky' });
  expect(datasetIn(store).reasons).toMatchObject({ red: 'pruned', red2: 'pruned', red3: 'pruned', blue: 'duplicate' });
  expect((await savedSplits(await open(), 'key')).get(id('blue2'))).toBe('test');
});

test("two processes see each other's decisions, and can undo them after a restart", async () => {
  const { store, crawl, id, open, kept } = await paints();
  await crawl({ labels: ['red'] });
  const [one, other] = [await open(), await open()];
  await Promise.all([
    one.decide([{ id: id('red'), keep: false }]),
    other.decide([{ id: id('green'), keep: true, label: 'green' }]),
  ]);
  await one.decide([{ id: id('green'), keep: true, label: 'lime' }]);
  await Promise.all([one.close(), other.close()]);
  expect(kept()).toEqual({ pink: 'red', green: 'lime' });

  const restarted = await open();
  await restarted.undo();
  expect(restarted.get(id('green'))).toMatchObject({ label: 'green', reviewed: true });
  while (await restarted.undo());
  await restarted.close();
  expect(kept()).toEqual({ red: 'red', pink: 'red' });
  expect(restarted.rows().filter(({ reviewed }) => reviewed)).toEqual([]);
  expect(filesIn(join(store, 'dropped'))).toHaveLength(2);
});

test('a new ranking moves only the undecided, within the quota', async () => {
  const { crawl, id, open, kept } = await paints();
  await crawl({ labels: ['red'], perLabel: 3 });
  const dataset = await open();
  await dataset.decide(['red', 'pink'].map((name) => ({ id: id(name), keep: true })));
  const scores = { red: 0.1, green: 0.6, blue: 0.9 };
  await dataset.rerank(
    new Map(Object.entries(scores).map(([name, score]) => [id(name), { label: 'red', score, keep: score > 0.5 }])),
  );
  await dataset.close();
  expect(kept()).toEqual({ red: 'red', pink: 'red', blue: 'red' });
  expect(dataset.get(id('green'))).toMatchObject({ reason: 'quota', score: 0.6 });
});

test("a file that is moved by hand into a label's folder is relabelled, for later crawls too", async () => {
  const { store, crawl, id } = await paints();
  await crawl({ labels: ['red', 'green'] });
  mkdirSync(join(store, 'full/navy'));
  renameSync(join(store, `full/red/${id('pink')}.jpg`), join(store, `full/green/${id('pink')}.jpg`));
  renameSync(join(store, `dropped/${id('blue')}.jpg`), join(store, `full/navy/${id('blue')}.jpg`));
  const kept = { red: 'red', pink: 'green', green: 'green', blue: 'navy' };
  expect(await crawl({ labels: ['red', 'green'] })).toMatchObject({ fetched: [], kept });
  expect(await crawl({ labels: ['red', 'green'], expires: 0 })).toMatchObject({ kept });
});

test('a file: URL in an item is not read, then or by dataset judge', async () => {
  const file = join(tempDir(), 'mine.jpg');
  writeFileSync(file, await jpeg(1));
  const { store, crawl } = await gallery({ a: jpeg(2) });
  await crawl({}, undefined, { parse: () => ({ imageUrls: [pathToFileURL(file).href] }) });
  expect((await cli(['dataset', 'judge', store, '--min-width', '1'])).code).toBe(0);
  expect(datasetIn(store)).toMatchObject({ names: [], reasons: { 'mine.jpg': 'url' } });
});

test('boxes follow the frame of the stored file', () => {
  const objects = [
    { label: 'dog', score: 1, box: [0.25, 0, 0.25, 0.5] },
    { label: 'cat', score: 1, box: [0, 0, 0.1, 0.1] },
  ];
  const boxes = (box, resize) =>
    objectsIn(objects, frameOf({ width: 400, height: 200 }, box, resize).crop).map(({ box }) => box);
  expect(boxes(objects[0].box)).toEqual([[0, 0, 1, 1]]);
  expect(boxes(undefined, { width: 50, height: 50, fit: 'cover' })).toEqual([[0, 0, 0.5, 0.5]]);
  expect(boxes(undefined, { width: 50, height: 50, fit: 'contain' })[0]).toEqual([0.25, 0.25, 0.25, 0.25]);
  expect(boxes(undefined, { width: 50, height: 50, fit: 'fill' })).toEqual(objects.map(({ box }) => box));
});

test("rows have labels and objects, and crop cuts the stored file to its label's box", async (context) => {
  needsShared(context);
  const dog = sharp(photo('golden_retriever')).extend({ left: 500, background: 'grey' }).jpeg().toBuffer();
  const { store, crawl, fetched } = await gallery({ dog });
  await crawl({ labels: ['dog'], minArea: 0.01 });
  const [whole] = datasetIn(store).kept;
  const { box } = whole.objects.find(({ label }) => label === 'dog');
  expect(whole.labels).toEqual(['dog']);
  expect(box[0] * whole.width).toBeGreaterThan(450);
  await crawl({ labels: ['dog'], crop: true });
  const { kept, file } = datasetIn(store);
  expect(Math.abs((await sharp(file('dog')).metadata()).width - box[2] * whole.width)).toBeLessThan(2);
  expect(kept[0].objects.find(({ label }) => label === 'dog').box[2]).toBeCloseTo(1);
  expect(fetched()).toEqual(['dog']);
  await crawl({ labels: ['dog'], minArea: 0.9 });
  expect(datasetIn(store).reasons).toEqual({ dog: 'area' });
});
