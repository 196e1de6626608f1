// The crawler must give the same document as a fresh page of plain Playwright that simply waits.
//
//   -t NAME               reads only the pages whose tests match
//   DIFFERENTIAL_SEED     picks other chains and another order
//   DIFFERENTIAL_CHAINS   is the number of random chains
//   DIFFERENTIAL_SELF=1   compares the reference with itself, to check that a new page always ends the same
//
// A page must finish within 2.5 s of timers, and show no time or random number.
import fc from 'fast-check';
import { afterAll, expect, test } from 'vitest';
import { serveDemo } from '../../demo/server.js';
import { stories } from '../../demo/stories.js';
import { randomChains, singles } from './chains.js';
import { libraries } from './libraries.js';
import { handWritten } from './pages.js';
import { crawl, type Documents, linesOf, readPlainly, textOf } from './readers.js';
import { servePages } from './server.js';

const { DIFFERENTIAL_SEED = 1, DIFFERENTIAL_CHAINS = 40, DIFFERENTIAL_SELF } = process.env;
const seed = Number(DIFFERENTIAL_SEED);
// Whichever test is first reads all the pages.
const options = { timeout: 600_000 };

const chains = randomChains(seed, Number(DIFFERENTIAL_CHAINS));
const site = await servePages([...singles, ...handWritten, ...libraries, ...chains]);
const demo = await serveDemo();
afterAll(() => Promise.all([site.close(), demo.close()]));

const demoPage = (path: string, shown: string) => ({ name: `demo /${path}`, url: demo.url + path, shows: [shown] });
const pages = [
  ...site.pages,
  demoPage('', stories[0].title),
  demoPage('credits', stories.at(-1).title),
  ...stories.slice(0, 2).map(({ slug, text }) => demoPage(`stories/${slug}`, text)),
];

async function readBothWays(file) {
  const skipped = file.tasks.filter(({ mode }) => mode === 'skip').map(({ name }) => name);
  const matching = pages.filter(({ name }) => !skipped.includes(name));
  const chosen = matching.length > 0 ? matching : pages;
  const [shuffled] = fc.sample(fc.shuffledSubarray(chosen, { minLength: chosen.length }), { seed, numRuns: 1 });
  const reference = await readPlainly(chosen);
  return { reference, ...(DIFFERENTIAL_SELF ? { documents: await readPlainly(shuffled) } : await crawl(shuffled)) };
}

let reading;
function results({ file }) {
  reading ??= readBothWays(file);
  return reading;
}

function documentAt(documents: Documents, url: string) {
  const found = documents.get(url) ?? new Error(`${url} was not read`);
  if (found instanceof Error) throw found;
  return found;
}

test.skipIf(DIFFERENTIAL_SELF)('no finished page is counted as incomplete', options, async ({ task }) => {
  const { stats, logs } = await results(task);
  const warnings = logs.map(({ msg }) => msg).filter((message) => /incomplete/.test(message));
  const named = warnings.map((message) => `${pages.findLast(({ url }) => message.includes(url))?.name}: ${message}`);
  const counts = Object.entries(stats).filter(([name]) => name.startsWith('pages.incomplete'));
  expect(counts, named.join('\n')).toEqual([]);
});

for (const { name, url, shows } of pages) {
  test(name, options, async ({ task }) => {
    const { reference, documents } = await results(task);
    const expected = documentAt(reference, url);
    for (const part of shows) expect(textOf(expected), 'the reference did not finish').toContain(part);
    expect(linesOf(documentAt(documents, url))).toBe(linesOf(expected));
  });
}
