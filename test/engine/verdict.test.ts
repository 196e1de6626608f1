import { filePipeline, fromSitemap, imagePipeline, run } from 'render-crawl';
import { expect, test } from 'vitest';
import { z } from 'zod';
import { headline } from '../../dist/monitor/summary.js';
import { crawlAll } from '../support/crawl.js';
import { site, tempDir } from '../support/harness.js';
import { jpeg } from '../support/images.js';
import { html } from '../support/server.js';
import { plain, treeSite, treeSpider, upTo } from '../support/tree.js';

const verdictOf = (ending) => [ending.ok, headline(ending).split('The result is ')[1]];
const AGAIN = 'Run it again; with --job DIR, a later run fetches only what is missing.';
const RETRY = 'Run the same command with --retry-failed.';
const NO_WAITS = { retries: 0, maxOutage: 0 };

test.for([
  [0, 404, {}, true, 'complete.'],
  [4, 404, {}, true, 'complete, but for 4 dead links.'],
  [9, 404, {}, false, `incomplete: 9 of 20 pages failed. ${AGAIN}`],
  [2, 500, {}, true, `incomplete: 2 of 20 pages failed. ${AGAIN}`],
  [3, 500, {}, false, `incomplete: 3 of 20 pages failed. ${AGAIN}`],
  [3, 500, { maxLoss: 0.5 }, true, `incomplete: 3 of 20 pages failed. ${AGAIN}`],
  [1, 404, { maxLoss: 0 }, false, `incomplete: 1 of 20 pages failed. ${AGAIN}`],
])('%i of 20 pages that answer %i, with %j', async ([lost, status, settings, ...expected]) => {
  const tree = await treeSite(20, (id, res) => id >= 20 - lost && html(res, '', status));
  const options = { settings: { ...NO_WAITS, ...settings } };
  expect(verdictOf(await crawlAll(treeSpider(tree), options))).toEqual(expected);
});

test('a stop at maxErrors is a failure, and one at another limit names it', async () => {
  const spider = treeSpider(await treeSite(20, (id, res) => id === 2 && html(res, '', 404)));
  const stopped = (limit) => crawlAll(spider, { settings: { concurrency: 1, ...limit } });
  expect(await stopped({ maxErrors: 1 })).toMatchObject({ ok: false, reason: 'maxErrors' });
  const atPages = 'incomplete: 2 requests not fetched. Run the same command with a higher maxPages.';
  expect(verdictOf(await stopped({ maxPages: 1 }))).toEqual([true, atPages]);
  const many = { ...spider, parse: () => upTo(5).map((id) => ({ id })) };
  const atItems = 'incomplete: 3 items past maxItems. Run the same command with a higher maxItems.';
  expect(verdictOf(await crawlAll(many, { settings: { maxItems: 2 } }))).toEqual([true, atItems]);
});

test('run() tells of start requests that failed, and of items that the schema refused', async () => {
  const tree = await treeSite(40, (id, res) => id === 99 && html(res, '', 404));
  const spider = {
    ...treeSpider(tree),
    startUrls: [tree.url('/0'), tree.url('/99')],
    schema: z.object({ id: z.number().min(10) }),
  };
  expect(await run(spider, { settings: { workDir: tempDir(), logLevel: 'silent' } })).toMatchObject({
    ok: false,
    missing: ['1 of 2 start requests failed', '10 of 40 items refused by the schema'],
  });
});

test("a job's verdict covers all its runs, in a later round too", async () => {
  let status = 500;
  const spider = {
    ...treeSpider(await treeSite(7, (id, res) => id >= 3 && html(res, '', status))),
    parse: (response) => response.followAll('a'),
  };
  const job = tempDir();
  const go = async (more, settings) =>
    verdictOf(await crawlAll(spider, { job, ...more, settings: { ...NO_WAITS, ...settings } }));
  const failed = [false, `incomplete: 4 of 7 pages failed. ${RETRY}`];
  expect([await go(), await go(), await go({}, { incremental: true })]).toEqual([failed, failed, failed]);
  expect(await go({ retryFailed: true })).toEqual(failed);
  status = 200;
  expect(await go({ retryFailed: true })).toEqual([true, 'complete.']);
});

test('retryFailed brings back the sitemaps, images and files that failed a job', async () => {
  let down = true;
  const list = (outer, inner, paths) =>
    `<${outer}>${paths.map((path) => `<${inner}><loc>${s.url(path)}</loc></${inner}>`).join('')}</${outer}>`;
  const picture = await jpeg(1);
  const flaky = (body) => (_, res) => res.writeHead(down ? 503 : 200).end(body());
  const s = await site({
    '/index.xml': (_, res) => res.end(list('sitemapindex', 'sitemap', ['/a.xml', '/b.xml'])),
    '/a.xml': (_, res) => res.end(list('urlset', 'url', ['/a', '/gone'])),
    '/b.xml': flaky(() => list('urlset', 'url', ['/b'])),
    '/cat.jpg': flaky(() => picture),
    '/cat.txt': flaky(() => 'cat'),
    '/a': 'a',
    '/b': 'b',
  });
  const spider = {
    name: 'all',
    start: (crawl) => fromSitemap(s.url('/index.xml'), crawl),
    settings: { ...plain, ...NO_WAITS },
    pipelines: [imagePipeline({ store: tempDir() }), filePipeline({ store: tempDir() })],
    parse: ({ text }) => (text === 'a' ? { imageUrls: [s.url('/cat.jpg')], fileUrls: [s.url('/cat.txt')] } : { text }),
  };
  const job = tempDir();
  const lost = `incomplete: 1 of 3 sitemaps failed, 1 of 1 image failed, 1 of 1 file failed. ${RETRY}`;
  expect(verdictOf(await crawlAll(spider, { job }))).toEqual([false, lost]);
  down = false;
  const last = await crawlAll(spider, { job, retryFailed: true });
  expect(verdictOf(last)).toEqual([true, 'complete, but for 1 dead link.']);
  expect([last.stats['images.kept'], last.stats['files.kept'], last.stats.items, s.hits('/a')]).toEqual([1, 1, 2, 1]);
});
