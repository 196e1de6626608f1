// Runs render-crawl and its peers in turn on the same sites and browser. See: npm run bench -- --help
import { writeFileSync } from 'node:fs';
import { availableParallelism, cpus } from 'node:os';
import { timeCrawl } from './lib/measure.mjs';
import { readOptions } from './lib/options.mjs';
import { contenders, rows } from './lib/plan.mjs';
import { installPeers, scrapyVersion, startSite, versionOf } from './lib/setup.mjs';
import { compare, failed, ratiosTable, runsTable } from './lib/summary.mjs';
import { sites } from './sites/catalog.mjs';

const WARM_UP_PAGES = 3;

const options = readOptions();
await import('../scripts/setup.mjs');
const { findBrowser } = await import('../dist/download/browser/launch/find.js');
const { executable: browser, env } = await findBrowser();
Object.assign(process.env, env);
const entries = contenders(options);
const versions = [`Node ${process.version}`, versionOf(browser, '--version') ?? browser, ...installPeers()];
const scrapy = !options.onlyUs && options.rows.includes('http') && scrapyVersion();
if (scrapy) versions.push(scrapy);

// A crawl that several rows share runs once a round.
const shared = new Map();
const cases = options.rows.map((row) => {
  const { site, us, peers } = rows[row];
  const pages = options.pages ?? rows[row].pages;
  const own = [us, ...(options.onlyUs ? [] : peers)].map((name) => {
    const key = `${name} ${site} ${pages}`;
    return shared.get(key) ?? shared.set(key, { name, site, pages, rounds: [] }).get(key);
  });
  return { row, own };
});
const runs = [...shared.values()].filter(({ name }) => name !== 'Scrapy' || scrapy);

async function measure({ name, site, pages }) {
  const server = await startSite(site, pages);
  const { tabs = sites[site].tabs, connections } = options;
  const job = { ...sites[site], ...server.access, site, pages, browser, tabs, connections };
  const result = await timeCrawl(entries[name].command, job, options);
  const kbAPage = (await server.sent()) / 1000 / pages;
  server.close();
  return { ...result, kbAPage, nodeMsAPage: (1000 * result.ownCpu) / pages };
}

// A short, untimed crawl by each program fills the system's file cache.
for (const run of new Map(runs.map((run) => [entries[run.name].command[1], run])).values())
  await measure({ ...run, site: run.site === 'plain' ? 'plain' : 'shop', pages: WARM_UP_PAGES });

for (let round = 1; round <= options.rounds; round++) {
  // Every other round runs backwards, so that a machine that drifts favours nobody.
  for (const run of round % 2 ? runs : runs.toReversed()) {
    const result = await measure(run);
    run.rounds.push(result);
    const outcome = result.error ? `FAILED: ${result.error}` : `${result.seconds.toFixed(2)} s`;
    console.error(`Round ${round} of ${options.rounds}, ${run.site}, ${run.name}: ${outcome}`);
  }
}

const machine = `${availableParallelism()} cores (${cpus()[0]?.model}); ${versions.join(', ')}`;
const comparisons = cases.map(({ row, own }) => ({ row, ...rows[row], ...compare(rows[row], own) }));
console.log(`\n${machine}\n`);
for (const site of new Set(runs.map((run) => run.site))) console.log(`- ${site}: ${sites[site].about}`);
for (const name of new Set(runs.map((run) => run.name))) console.log(`- ${name}: ${entries[name].about}`);
console.log(`\nMedian (least–most) of ${options.rounds}, start-up included, every item checked.\n`);
console.log(`${runsTable(runs)}\n`);
if (!options.onlyUs) console.log(`${ratiosTable(comparisons)}\n`);
if (options.json) writeFileSync(options.json, `${JSON.stringify({ machine, options, runs, comparisons }, null, 2)}\n`);
if (runs.some(failed)) process.exitCode = 1;
