import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { IgnoreRequest, request, waitFor } from 'render-crawl';
import { expect, test, vi } from 'vitest';
import { Slots } from '../../dist/download/browser/pool/slots.js';
import { outOf, redirect, showing } from '../support/browser.js';
import { crawlAll } from '../support/crawl.js';
import { site, tempDir } from '../support/harness.js';
import { html } from '../support/server.js';

/** Crawls one page. The answer for the path `held` is kept back until `tabs` tabs are open. */
async function crawlOne(held, tabs, { settings = {}, ...spider } = {}) {
  let stats;
  const answer = async (req, res) => {
    const opened = () => expect(stats.get('browser.tabs.opened')).toBeGreaterThanOrEqual(tabs);
    if (req.url === held) await vi.waitFor(opened, { timeout: 25_000 });
    html(res, `<h1>${req.headers['user-agent']}</h1>`);
  };
  const server = await site({ '/': answer, '/robots.txt': answer });
  return crawlAll(
    {
      name: 'ahead',
      startUrls: [server.url()],
      open(crawl) {
        stats = crawl.stats;
      },
      parse: (response) => ({ agent: response.css('h1').text() }),
      ...spider,
    },
    { settings: { actions: [waitFor('h1')], retries: 0, ...settings } },
  );
}

test('the first tab opens while robots.txt is on its way, and serves the first page', async () => {
  const { items, stats } = await crawlOne('/robots.txt', 1, { settings: { concurrency: 1 } });
  expect([items.length, stats['browser.tabs.opened']]).toEqual([1, 1]);
});

test.each([
  [{}, 4],
  [{ browser: { pages: 2 } }, 2],
  [{ maxPages: 1 }, 1],
  [{ delay: 10 }, 1],
])('with the settings %j, %i tabs are open before the first page has come', async (settings, tabs) => {
  const { items, stats } = await crawlOne('/', tabs, { settings });
  expect([items.length, stats['browser.tabs.opened']]).toEqual([1, tabs]);
});

test('a request that the middleware changes does not get the tab that was opened for it', async () => {
  const middleware = [(request, next) => next({ ...request, headers: { 'user-agent': 'changed' } })];
  const { items } = await crawlOne('/robots.txt', 1, { middleware, settings: { browser: { pages: 1 } } });
  expect(items).toEqual([{ agent: 'changed' }]);
});

test("a tab that was opened for a request which never came has all of its session's storage", async () => {
  const home = await site({ '/': showing('localStorage.user') });
  const other = await site({ '/': redirect(home.url()) });
  const storageState = join(tempDir(), 'state.json');
  const origins = [{ origin: home.url(''), localStorage: [{ name: 'user', value: 'ann' }] }];
  writeFileSync(storageState, JSON.stringify({ cookies: [], origins }));
  const { items } = await crawlAll(
    {
      name: 'refused',
      async *start({ stats }) {
        yield home.url('/refused');
        await vi.waitFor(() => expect(stats.get('browser.tabs.opened')).toBe(1), { timeout: 25_000 });
        yield request(other.url());
      },
      middleware: [
        (asked, next) => (asked.url.endsWith('/refused') ? Promise.reject(new IgnoreRequest('no')) : next(asked)),
      ],
      parse: (response) => ({ user: outOf(response) }),
    },
    { settings: { robots: false, sessions: { default: { storageState } } } },
  );
  expect(items).toEqual([{ user: 'ann' }]);
});

test('a place that was filled ahead comes after one that has served, and one that could not be filled stays free', async () => {
  const slots = new Slots(3, 0);
  const first = await slots.take('key', 'host');
  first.held = 'served';
  slots.give(first);
  expect(await slots.fillOne('key', async () => 'ahead')).toBe(true);
  await expect(slots.fillOne('key', () => Promise.reject(new Error('no')))).rejects.toThrow('no');
  const taken = await Promise.all([1, 2, 3].map(() => slots.take('key', 'host')));
  expect(taken.map(({ held }) => held)).toEqual(['served', 'ahead', undefined]);
  expect(await slots.fillOne('key', async () => 'more')).toBe(false);
});
