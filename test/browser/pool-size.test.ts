import fc from 'fast-check';
import { defineSpider, waitFor } from 'render-crawl';
import { expect, onTestFinished, test, vi } from 'vitest';
import { PoolSize } from '../../src/download/browser/pool/pool-size.js';
import { crawlAll } from '../support/crawl.js';
import { site } from '../support/harness.js';
import { html } from '../support/server.js';

// Other tests keep the real cores busy.
vi.mock('node:os', async (original) => ({
  ...(await original()),
  availableParallelism: () => 2,
  totalmem: () => 2 ** 34,
  cpus: () => [{ times: { user: performance.now() / 10, nice: 0, sys: 0, irq: 0 } }],
}));

/** The size of a pool of 4 to 8 tabs after these pages, each a tenth of a second: `[share of the cores, waiters, queue]`. */
function sizeAfter(pages) {
  vi.useFakeTimers();
  onTestFinished(() => void vi.useRealTimers());
  const cpu = { busy: 0, available: 0 };
  const sizer = new PoolSize(8, () => ({ ...cpu }));
  return pages.reduce((tabs, [share, waiting, queued = 0]) => {
    vi.advanceTimersByTime(100);
    cpu.busy += 100 * share;
    cpu.available += 100;
    return tabs + sizer.pageDone({ tabs, waiting, queued });
  }, 4);
}

const times = (count, page) => Array(count).fill(page);

test.each([
  ['the cores are idle', times(6, [0.1, 3]), 8],
  ['the cores are half used', times(6, [0.5, 3]), 6],
  ['the cores are busy', times(50, [0.9, 3]), 4],
  ['the cores are nearly busy, and the queue is long', times(50, [0.9, 3, 100]), 6],
  ['the cores are nearly busy, and the queue will soon be done', times(50, [0.9, 3, 15]), 4],
  ['the cores are nearly busy, and only the first pages have been seen', times(30, [0.9, 3, 100]), 4],
  ['the cores are full, and the queue is long', times(50, [0.95, 3, 100]), 4],
  ['too little has been seen', times(5, [0.1, 3]), 4],
  ['the queue keeps running dry', times(25, [0.1, 3]).flatMap((page) => [page, [0.1, 0]]), 4],
  ['the system tells nothing of its cores', times(50, [0, 3]), 4],
  ['the cores fall idle late in a crawl', [...times(200, [0.9, 3]), ...times(50, [0.1, 3])], 4],
])('the size of a pool when %s', (_name, pages, size) => {
  expect(sizeAfter(pages)).toBe(size);
});

test('a pool keeps within its limits', () => {
  const pages = fc.array(fc.tuple(fc.double({ min: -1, max: 4 }), fc.nat(20), fc.nat(500)), {
    maxLength: 80,
    size: 'max',
  });
  fc.assert(
    fc.property(pages, (all) => void expect([4, 5, 6, 7, 8]).toContain(sizeAfter(all))),
    { seed: 1 },
  );
});

test.each([
  [{}, 8],
  [{ pages: 3 }, 3],
])('with the browser settings %j, a slow site is read in %i tabs', async (browser, tabs) => {
  const server = await site({ '*': (req, res) => void setTimeout(html, 300, res, `<h1>${req.url}</h1>`) });
  const paths = Array.from({ length: 30 }, (_, id) => `/${id}`);
  const { items, stats } = await crawlAll(
    defineSpider({
      name: 'slow',
      startUrls: paths.map((path) => server.url(path)),
      parse: (response) => ({ path: response.css('h1').text() }),
    }),
    { settings: { actions: [waitFor('h1')], robots: false, browser } },
  );
  expect(items.map(({ path }) => path).sort()).toEqual(paths.sort());
  expect(stats['browser.tabs.opened']).toBe(tabs);
});
