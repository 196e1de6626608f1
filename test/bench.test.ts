import { expect, test } from 'vitest';
import { checkItems } from '../bench/lib/measure.mjs';
import { rows } from '../bench/lib/plan.mjs';
import { compare } from '../bench/lib/summary.mjs';
import { record } from '../bench/sites/content.mjs';

test('the benchmark refuses a missing, a repeated and a stale item', () => {
  const job = { site: 'shop', pages: 3, start: 'http://127.0.0.1/products/0' };
  const [a, b, c] = [0, 1, 2].map((id) => {
    const { title, price, summary } = record(id, 3);
    return { url: `http://127.0.0.1/products/${id}`, title, price, summary };
  });
  checkItems([c, a, b], job);
  expect(() => checkItems([a, b], job)).toThrow('missing');
  expect(() => checkItems([a, b, c, a], job)).toThrow('repeated');
  expect(() => checkItems([a, b, { ...b, url: c.url }], job)).toThrow('got');
});

test('a ratio is of medians against the best peer, and a failed round gives none', () => {
  const run = (name, ...speeds) => ({
    name,
    rounds: speeds.map((pagesPerSecond) => ({ pagesPerSecond })),
  });
  const runs = [run('ours, HTTP', 900, 300, 100), run('Scrapy', 100), run('CheerioCrawler', 200)];
  expect(compare(rows.http, runs)).toEqual({ beside: 'CheerioCrawler', ratio: 1.5, verdict: 'short' });
  runs[2].rounds.push({ error: 'wrong item' });
  expect(compare(rows.http, runs)).toEqual({ verdict: 'not measured' });
});
