import { join } from 'node:path';
import { expect, test, vi } from 'vitest';
import { Stats } from '../../dist/core/stats.js';
import { usualItems } from '../../dist/monitor/monitors.js';
import { StallWatch } from '../../dist/monitor/stall.js';
import { summaryLines } from '../../dist/monitor/summary.js';
import { crawlAll } from '../support/crawl.js';
import { tempDir } from '../support/harness.js';
import { treeSite, treeSpider } from '../support/tree.js';

const yielding = async (items) => ({ ...treeSpider(await treeSite(1)), parse: (_, { args }) => items(args) });

test('a monitor passes at its limit and fails past it', async () => {
  const spider = treeSpider(await treeSite(10, (id, res) => id > 6 && res.writeHead(404).end()));
  expect(await crawlAll(spider, { settings: { monitors: { minItems: 7, maxErrorRate: 0.3 } } })).toMatchObject({
    ok: true,
  });
  const ending = await crawlAll(spider, { settings: { monitors: { minItems: 8, maxErrorRate: 0.29 } } });
  expect([ending.ok, ending.stats['monitors.failed']]).toEqual([false, 2]);
  expect(summaryLines(ending)[0]).toMatch(
    /^tree finished after .*, and failed 2 monitors\. The result is complete, but for 3 dead links\.$/,
  );
  expect(ending.notes.filter((note) => note.startsWith('Monitor'))).toEqual([
    'Monitor failed, minItems: 7 items; expected at least 8',
    'Monitor failed, maxErrorRate: 3 of 10 requests (30%) failed; expected at most 29%',
  ]);
});

test('0 and false fill a field; blank text, an empty list and NaN do not; dots reach inside', async () => {
  const values = [0, false, 'a', [1], ' ', [], null, undefined, Number.NaN, ''];
  const spider = await yielding(() => values.map((value) => ({ value, inner: { value } })));
  const minFill = { value: 0.4, 'inner.value': 0.5, constructor: 0.1 };
  expect((await crawlAll(spider, { settings: { monitors: { minFill } } })).notes).toEqual([
    "Monitor failed, minFill: 'inner.value' is filled in 4 of 10 items (40%); expected at least 50%",
    "Monitor failed, minFill: 'constructor' is filled in 0 of 10 items (0%); expected at least 10%",
  ]);
  expect(await crawlAll(await yielding(() => []), { settings: { monitors: { minFill } } })).toMatchObject({
    ok: false,
  });
});

test('an interrupted job is not too small, and is judged as a whole once resumed', async () => {
  const spider = treeSpider(await treeSite(20));
  const options = {
    job: join(tempDir(), 'job'),
    settings: { concurrency: 1, monitors: { minItems: 20, minFill: { id: 1 } } },
  };
  const first = await crawlAll(
    { ...spider, open: (crawl) => void crawl.on('item', () => crawl.stop('SIGINT')) },
    options,
  );
  expect([first.ok, first.items.length < 20]).toEqual([true, true]);
  expect(await crawlAll(spider, options)).toMatchObject({ ok: true, stats: { 'fields.id.filled': 20 } });
});

test('a drop is measured against good runs with the same arguments, until a new level is accepted', async () => {
  let size = 0;
  const spider = await yielding(() => Array.from({ length: size }, (_, id) => ({ id })));
  const workDir = tempDir();
  const crawl = (items, maxDrop = 0.3, args = {}) => {
    size = items;
    return crawlAll(spider, { args, settings: { workDir, monitors: { maxDrop } } });
  };
  expect(await crawl(10)).toMatchObject({ ok: true, notes: [expect.stringContaining('no earlier run')] });
  for (const _ of [1, 2, 3]) {
    expect((await crawl(6)).notes).toEqual([expect.stringContaining('6 items, 40% fewer than the 10 of earlier runs')]);
  }
  expect((await crawl(1, 0.3, { tag: 'rare' })).ok).toBe(true);
  expect((await crawl(7)).ok).toBe(true);
  expect((await crawl(2, 1)).ok).toBe(true);
  expect((await crawl(2)).ok).toBe(true);
  expect(usualItems([900, 10, 11])).toBe(11);
});

test('a pause is no stall, and the alerts of a long stall thin out to one an hour', ({ onTestFinished }) => {
  vi.useFakeTimers();
  onTestFinished(() => void vi.useRealTimers());
  let paused = true;
  const minutes = [];
  const controls = new Map([['paused', { read: () => paused }]]);
  const runtime = { name: 's', stats: new Stats(), controls, log: { warn() {} } };
  const watch = new StallWatch(runtime, 600_000, () => minutes.push(Math.round(performance.now() / 60_000) - 60));
  watch.start();
  vi.advanceTimersByTime(3_600_000);
  expect(watch.breaches).toEqual([]);
  paused = false;
  vi.advanceTimersByTime(4 * 3_600_000);
  expect(minutes).toEqual([10, 20, 40, 80, 140, 200]);
});
