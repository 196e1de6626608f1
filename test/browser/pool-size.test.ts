import fc from 'fast-check';
import { defineSpider, waitFor } from 'render-crawl';
import { expect, test, vi } from 'vitest';
import { PoolSize } from '../../dist/download/browser/pool/pool-size.js';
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

/** The size of a pool of 4 to 16 tabs after these looks: `[share of the cores, waiters, idle tabs]`. */
function sizeAfter(looks) {
  const cpu = { busy: 0, available: 0 };
  const sizer = new PoolSize({ least: 4, most: 16 }, () => ({ ...cpu }));
  return looks.reduce((tabs, [share, waiting, idle = 0]) => {
    cpu.busy += 100 * share;
    cpu.available += 100;
    return tabs + sizer.look({ tabs, waiting, busy: tabs - idle });
  }, 4);
}

const times = (count, look) => Array(count).fill(look);
const grown = times(3, [0.1, 20]);

test.each([
  ['the cores are idle', grown, 16],
  ['the cores are half used', times(2, [0.5, 20]), 6],
  ['the cores are idle, and one request waits', times(2, [0.1, 1]), 5],
  ['the cores are busy', times(50, [0.9, 3]), 4],
  ['the queue keeps running dry', times(25, [0.1, 3]).flatMap((look) => [look, [0.1, 0]]), 4],
  ['the system tells nothing of its cores', times(50, [0, 3]), 4],
  ['the cores fall idle late in a crawl', [...times(2000, [0.9, 3]), ...grown], 16],
  ['the cores fill up', [...grown, ...times(30, [1, 3])], 13],
  ['tabs stand idle', [...grown, ...times(500, [0.3, 0, 1])], 4],
])('the size of a pool when %s', (_name, looks, size) => {
  expect(sizeAfter(looks)).toBe(size);
});

test('a pool keeps within its limits', () => {
  const look = fc.tuple(fc.double({ min: -1, max: 4 }), fc.nat(20), fc.nat(1));
  fc.assert(
    fc.property(fc.array(look, { maxLength: 80, size: 'max' }), (all) => sizeAfter(all) >= 4 && sizeAfter(all) <= 16),
    { seed: 1 },
  );
});

test.each([
  [{}, 8],
  [{ pages: 3 }, 3],
])('with the browser settings %j, a slow site is read in %i tabs', async (browser, tabs) => {
  const server = await site({ '*': (req, res) => void setTimeout(html, 700, res, `<h1>${req.url}</h1>`) });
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
