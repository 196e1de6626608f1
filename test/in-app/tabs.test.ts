import { waitFor } from 'render-crawl';
import { expect, test, vi } from 'vitest';
import { crawlAll } from '../support/crawl.js';
import { site } from '../support/harness.js';
import { json } from '../support/server.js';
import { range } from './crawl.js';

const ids = range(14);
const right = ids.map((id) => `Pet ${id} $${id}0`).sort();

/** Reads 14 routes in four tabs. `price` is an expression of `id` and `first`, which is true on a real load. */
async function crawl(price, { changes = false } = {}) {
  let loads = 0;
  const server = await site({
    '*': `<!doctype html><main></main><script>
      async function show(first) {
        const id = Number(location.pathname.split('/').pop());
        const answer = await (await fetch('/api?id=' + id + (first ? '&load' : ''))).json();
        document.querySelector('main').innerHTML = '<h1>Pet ' + id + '</h1><p>$' + (${price}) + '</p><i>' + answer + '</i>';
      }
      show(true);
      onpopstate = () => show(false);
    </script>`,
    '/api': async (_req, res, url) => {
      const isEarly = url.searchParams.has('load') && ++loads <= 4;
      // No tab goes on before each has begun its first load.
      await vi.waitFor(() => expect(loads).toBeGreaterThanOrEqual(4), { timeout: 25_000 });
      json(res, isEarly && changes ? 'before' : `now ${url.searchParams.get('id')}`);
    },
  });
  const run = await crawlAll(
    {
      name: 'tabs',
      startUrls: ids.map((id) => server.url(`/pets/${id}`)),
      parse: (response) => ({ text: response.css('h1, p').getAll().join(' ').replace(/<.*?>/g, '') }),
    },
    { settings: { robots: false, actions: [waitFor('h1')], browser: { pages: 4, navigation: 'in-app' } } },
  );
  return { ...run, loads, texts: run.items.map(({ text }) => text).sort() };
}

test('the loads that start the app in each tab serve as the first checks', async () => {
  const { texts, loads, stats } = await crawl('id + "0"');
  expect(texts).toEqual(right);
  expect(loads).toBe(4);
  expect(['in-app', 'checked', 'loaded'].map((way) => stats[`navigation.${way}`])).toEqual([10, 3, 1]);
});

test('those checks catch an app whose moves are wrong, before any move is used', async () => {
  const { texts, stats, notes } = await crawl('id + (first ? "0" : "1")');
  expect(texts).toEqual(right);
  expect(stats['navigation.in-app']).toBeUndefined();
  expect(notes.join('\n')).toMatch(/differed from a real load \(at .*p text\)/);
});

test('a page that has changed since another tab loaded it is no difference', async () => {
  const { texts, stats, loads } = await crawl('id + "0"', { changes: true });
  expect(texts).toEqual(right);
  expect(stats['navigation.differed']).toBeUndefined();
  expect([loads, stats['navigation.in-app']]).toEqual([7, 10]);
});
