import fc from 'fast-check';
import { click, waitFor } from 'render-crawl';
import { expect, test } from 'vitest';
import { machineryOf } from '../../dist/engine/auto/likeness.js';
import { crawlAll } from '../support/crawl.js';
import { site } from '../support/harness.js';
import { html } from '../support/server.js';
import { upTo } from '../support/tree.js';

const priced = (id) => `<h1>Thing</h1><p id="price">${id + 100}</p>`;
const setPrice = (id) => `<script>document.querySelector('#price').textContent = ${id + 100}</script>`;
const read = (response) => ({ id: Number(response.url.split('/').at(-1)), price: response.css('#price::text').get() });

/** Crawls /p/0 to /p/(size - 1), whose true price is always its number plus 100. */
async function shop(size, page, spider = {}, settings = {}) {
  const s = await site({ '*': (_, res, url) => html(res, page(Number(url.pathname.slice(3)))) });
  const startUrls = upTo(size).map((id) => s.url(`/p/${id}`));
  const result = await crawlAll(
    { name: 'shop', startUrls, parse: read, ...spider },
    { settings: { render: 'auto', robots: false, ...settings } },
  );
  expect(result.items).toHaveLength(size);
  const wrong = result.items.filter(({ id, price }) => price !== String(id + 100));
  return { ...result, wrong, rendered: result.stats['pages.rendered'] };
}

test('pages that need no browser go without, and a trial leaves no trace', async () => {
  let total;
  const { wrong, rendered, stats, logs } = await shop(80, priced, {
    actions: [waitFor('#price')],
    parse(response, crawl) {
      crawl.stats.inc('mine');
      crawl.log.info('seen');
      crawl.state.total = (crawl.state.total ?? 0) + 1;
      return { ...read(response), at: new Date() };
    },
    close: (_, crawl) => (total = crawl.state.total),
  });
  expect(wrong).toEqual([]);
  expect(rendered).toBeGreaterThan(3);
  expect(rendered).toBeLessThan(12);
  expect([stats.mine, total, logs.filter(({ msg }) => msg === 'seen').length]).toEqual([80, 80, 80]);
});

test('odd pages among the same URLs are rendered: a stale value, a placeholder, a short list', async () => {
  const common = `<script>
    const price = document.querySelector('#price');
    if (price.textContent === 'Loading…') price.textContent = Number(location.pathname.slice(3)) + 100;
    while (document.querySelectorAll('li').length < 3) document.body.insertAdjacentHTML('beforeend', '<li>tag</li>');
  </script>`;
  const tags = (count) => '<li>tag</li>'.repeat(count);
  const odd = {
    30: `<h1>Thing</h1><p id="price">999</p>${tags(3)}${common}${setPrice(30)}`,
    40: `<h1>Thing</h1><p id="price">Loading…</p>${tags(3)}${common}`,
    50: `${priced(50)}${tags(1)}${common}`,
  };
  const { wrong, items, rendered } = await shop(55, (id) => odd[id] ?? priced(id) + tags(3) + common, {
    parse: (response) => ({ ...read(response), tags: response.css('li::text').getAll() }),
  });
  expect(wrong).toEqual([]);
  expect(items.filter(({ tags }) => tags.length !== 3)).toEqual([]);
  expect(rendered).toBeLessThan(25);
});

test('a site that starts to differ with no sign is caught by the sample, and that is said', async () => {
  const page = (id) => priced(id < 6 ? id : 5) + setPrice(id);
  const { wrong, stats, notes } = await shop(22, page, {}, { concurrency: 1 });
  expect(wrong.length).toBeGreaterThan(0);
  expect(wrong.length).toBeLessThanOrEqual(stats['auto.doubtful']);
  expect(Math.max(...wrong.map(({ id }) => id))).toBeLessThan(16);
  expect(notes.join()).toMatch(/differs in the browser.*render: true/);
});

test('an action that does more than wait always gets the browser', async () => {
  const { rendered, stats } = await shop(5, priced, { actions: [click('h1')] });
  expect([rendered, stats['requests.plain']]).toEqual([5, undefined]);
});

test('a callback that remembers what it has seen loses nothing to a trial', async () => {
  const seen = new Set();
  const parse = (response) => (seen.has(response.url) ? undefined : seen.add(response.url) && read(response));
  expect((await shop(8, priced, { parse })).wrong).toEqual([]);
});

test("text and numbers do not change a page's machinery, and no input breaks the reading of it", () => {
  const page = (text, n) =>
    `<h1>${text}</h1><script src="/a.js?v=${n}"></script><script>show("${text}", ${n})</script>`;
  fc.assert(
    fc.property(
      fc.stringMatching(/^[\w ]+$/),
      fc.nat(),
      fc.string({ unit: fc.constantFrom('<', '>', 'script', '"', '/', ' ', 'a') }),
      (text, n, junk) => {
        expect(machineryOf(page(text, n))).toBe(machineryOf(page('x', 0)));
        expect(machineryOf(junk)).toHaveLength(27);
      },
    ),
    { seed: 6 },
  );
});
