import fc from 'fast-check';
import { request } from 'render-crawl';
import { expect, test } from 'vitest';
import { runtimeOf } from '../../dist/core/runtime.js';
import { nextDelay } from '../../dist/engine/auto-throttle.js';
import { ParseQueue } from '../../dist/engine/parse-queue.js';
import { Throttle } from '../../dist/engine/throttle.js';
import { crawlAll } from '../support/crawl.js';
import { site } from '../support/harness.js';
import { html } from '../support/server.js';
import { plain, treeSite, treeSpider, upTo } from '../support/tree.js';

const listSpider = (startUrls, rest = {}) => ({ name: 'list', startUrls, settings: plain, parse: () => ({}), ...rest });

test('responses that arrive together are read in order, each after the writes that were due', async () => {
  const turns = new ParseQueue();
  const steps = [];
  const read = async (name) => {
    await turns.next();
    steps.push(`read ${name}`);
    setImmediate(() => steps.push(`write after ${name}`));
  };
  const reading = Promise.all(['a', 'b'].map(read));
  setImmediate(() => steps.push('write'));
  await reading;
  expect(steps).toEqual(['write', 'read a', 'write after a', 'read b']);
});

test('the throttle never passes a limit, and serves everyone', async () => {
  const limit = fc.integer({ min: 1, max: 6 });
  await fc.assert(
    fc.asyncProperty(
      limit,
      limit,
      fc.array(fc.constantFrom('a', 'b', 'c')),
      fc.scheduler(),
      async (all, each, hosts, s) => {
        const limits = { concurrency: all, concurrencyPerHost: each, delay: 0, jitter: 0 };
        const throttle = new Throttle(limits, new AbortController().signal, () => {});
        const active = [];
        const work = hosts.map(async (host) => {
          const slot = await throttle.acquire(host);
          active.push(host);
          expect(active.length).toBeLessThanOrEqual(all);
          expect(active.filter((other) => other === host).length).toBeLessThanOrEqual(each);
          await s.schedule(Promise.resolve());
          active.splice(active.indexOf(host), 1);
          slot.release();
        });
        await s.waitFor(Promise.all(work));
      },
    ),
    { seed: 1, numRuns: 100 },
  );
});

test('a host that hangs holds only its own slots, even when its URLs come first', async () => {
  const held = [];
  let fastDone = false;
  const slow = await site({ '*': (_, res) => (fastDone ? html(res, 'x') : held.push(res)) });
  const fast = await site({ '*': 'x' }, '127.0.0.2');
  let most = 0;
  const parse = () => {
    if (fastDone || fast.requests.length < 20) return;
    fastDone = true;
    most = held.length;
    for (const res of held) html(res, 'x');
  };
  const startUrls = [...upTo(150).map((n) => slow.url(`/${n}`)), ...upTo(20).map((n) => fast.url(`/${n}`))];
  const { stats } = await crawlAll(listSpider(startUrls, { parse }));
  expect([most, stats.pages]).toEqual([8, 170]);
});

test('the delay parts the requests to one host, those of crawl.fetch too', async () => {
  const s = await site({ '*': 'x' });
  const parse = async ({ url }, crawl) => void (await crawl.fetch(request(`${url}/more`)));
  const began = performance.now();
  await crawlAll(listSpider([s.url('/a'), s.url('/b'), s.url('/c')], { parse }), {
    settings: { delay: 80, jitter: 0.5 },
  });
  expect(s.requests).toHaveLength(6);
  for (const [index, { at }] of s.requests.entries()) expect(at - began).toBeGreaterThanOrEqual(index * 80);
});

test('a Crawl-delay holds for requests that were admitted before robots.txt came', async () => {
  const s = await site({ '/robots.txt': 'User-agent: *\nCrawl-delay: 0.2', '*': 'x' });
  await crawlAll(listSpider(upTo(4).map((n) => s.url(`/${n}`))), { settings: { robots: true } });
  const [robots, ...pages] = s.requests;
  for (const [index, { at }] of pages.entries()) expect(at - robots.at).toBeGreaterThanOrEqual(index * 200);
});

test('the auto-throttle follows latency, backs off when refused, and recovers', () => {
  const next = (delay, status, latency) => nextDelay(delay, { status, latency }, { target: 2, maxDelay: 5000 });
  expect([next(0, 200, 400), next(200, 200, 0), next(200, 404, 0)]).toEqual([200, 100, 200]);
  expect([next(0, 429, 1), next(600, 503, 1), next(4000, 429, 1)]).toEqual([500, 1200, 5000]);
});

test('the auto-throttle slows a host that answers 429', async () => {
  const s = await site({ '/': (_, res) => html(res, 'x', 429) });
  let hosts;
  const close = (_, crawl) => (hosts = runtimeOf(crawl).controls.get('hosts').read());
  await crawlAll(listSpider([s.url()], { close }), { settings: { retries: 0, autoThrottle: { enabled: true } } });
  expect(hosts[0].delay).toBe(500);
});

test.for([
  [{ maxPages: 7 }, { pages: 7 }],
  [{ maxItems: 5 }, { items: 5 }],
  [{ maxTime: 300 }, {}],
  [{ maxMemory: 10 }, { errors: 1 }],
])('%j stops the crawl', async ([settings, expected]) => {
  const { reason, stats } = await crawlAll(treeSpider(await treeSite(Infinity)), {
    settings: { ...settings, delay: 5 },
  });
  expect(reason).toBe(Object.keys(settings)[0]);
  expect(stats).toMatchObject(expected);
});

test('maxErrors stops a crawl that keeps failing', async () => {
  const s = await site({});
  const { reason } = await crawlAll(listSpider(upTo(500).map((n) => s.url(`/${n}`))), { settings: { maxErrors: 3 } });
  expect(reason).toBe('maxErrors');
  expect(s.requests.length).toBeLessThan(50);
});

test('a paused crawl sends nothing until it is resumed', async () => {
  const s = await treeSite(7);
  const seen = [];
  const open = (crawl) => {
    const paused = () => runtimeOf(crawl).controls.get('paused');
    const off = crawl.on('item', async () => {
      off();
      paused().write(true);
      const fetching = crawl.fetch(request(s.url('/6')));
      await fetch(s.url('/5'));
      seen.push(...s.requests.map(({ path }) => path));
      paused().write(false);
      await fetching;
    });
  };
  const { stats } = await crawlAll({ ...treeSpider(s), open });
  expect([seen, stats.items]).toEqual([['/0', '/5'], 7]);
});
