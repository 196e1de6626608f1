// Runs render-crawl and its peers in turn on the same sites and browser. See: npm run bench -- --help
import { spawnSync } from 'node:child_process';
import { existsSync, writeFileSync } from 'node:fs';
import { availableParallelism, cpus } from 'node:os';
import { fileURLToPath } from 'node:url';
import { timeCrawl, timeStart } from './lib/measure.mjs';
import { readOptions } from './lib/options.mjs';
import { contenders, rows } from './lib/plan.mjs';
import { installPeers, scrapyVersion, startSites, versionOf } from './lib/setup.mjs';
import { compare, failed, profileTable, ratiosTable, runsTable } from './lib/summary.mjs';
import { sites } from './sites/catalog.mjs';

const WARM_UP_PAGES = 12;

const options = readOptions();
await import('../scripts/setup.mjs');
const { findBrowser } = await import('../dist/download/browser/launch/find.js');
const { executable: browser, env } = await findBrowser();
Object.assign(process.env, env);
const entries = contenders(options);

const cases = options.rows
  .filter((row) => row in rows)
  .flatMap((row) => {
    const chosen = rows[row].sites?.filter((site) => options.sites.includes(site)) ?? [undefined];
    return chosen.map((site) => ({ row, site }));
  });
const versions = [`Node ${process.version}`, versionOf(browser, '--version') ?? browser, ...installPeers()];
const scrapy = !options.onlyUs && cases.some(({ row }) => row === 'http') && scrapyVersion();
if (scrapy) versions.push(scrapy);

// A peer that several rows share runs once a round.
const runs = [];
for (const { row, site } of cases) {
  for (const name of [rows[row].us, ...(options.onlyUs ? [] : rows[row].peers)]) {
    if ((name === 'Scrapy' && !scrapy) || runs.some((run) => run.name === name && run.site === site)) continue;
    runs.push({ name, site, pages: site && (options.pages ?? sites[site].pages), rounds: [] });
  }
}
const order = [...Object.keys(sites), undefined];
runs.sort((a, b) => order.indexOf(a.site) - order.indexOf(b.site));

const jobOf = ({ name, site }, pages, { starts }) => {
  const { tabs, connections } = options;
  return { ...sites[site], site, pages, start: starts[site], wait: entries[name].wait, browser, tabs, connections };
};

// A short, untimed crawl by each fills the system's file cache.
const crawls = runs.filter((run) => run.site);
const small = await startSites(Object.fromEntries(crawls.map((run) => [run.site, WARM_UP_PAGES])));
for (const run of new Map(crawls.map((one) => [one.name, one])).values()) {
  await timeCrawl(entries[run.name].command, jobOf(run, WARM_UP_PAGES, small), options);
}
small.close();

const server = await startSites(Object.fromEntries(crawls.map((run) => [run.site, run.pages])));
for (let round = 1; round <= options.rounds; round++) {
  // Every other round runs backwards, so that a machine that drifts favours nobody.
  for (const run of round % 2 ? runs : runs.toReversed()) {
    const { name, site, pages, rounds } = run;
    const { command } = entries[name];
    const result = site ? await timeCrawl(command, jobOf(run, pages, server), options) : timeStart(command);
    rounds.push(result);
    const outcome = result.error ? `FAILED: ${result.error}` : `${result.seconds.toFixed(2)} s`;
    console.error(`Round ${round} of ${options.rounds}, ${site ?? 'start-up'}, ${name}: ${outcome}`);
  }
}
server.close();

const machine = `${availableParallelism()} cores (${cpus()[0]?.model}); ${versions.join(', ')}`;
const comparisons = cases.map(({ row, site }) => ({ row, site, ...rows[row], ...compare(rows[row], site, runs) }));
if (runs.length > 0) {
  console.log(`\n${machine}\n`);
  for (const site of new Set(runs.flatMap((run) => run.site ?? []))) console.log(`- ${site}: ${sites[site].about}`);
  for (const name of new Set(runs.map((run) => run.name))) console.log(`- ${name}: ${entries[name].about}`);
  console.log(
    `\nMedian (least–most) of ${options.rounds}, start-up included, every item checked. A response takes 20 ms, unless its site says otherwise.\n`,
  );
  console.log(`${runsTable(runs)}\n`);
  if (!options.onlyUs) console.log(`${ratiosTable(comparisons)}\n`);
  const profile = profileTable(comparisons, runs, availableParallelism());
  if (profile) console.log(`${profile}\n`);
}
if (options.json) writeFileSync(options.json, `${JSON.stringify({ machine, options, runs, comparisons }, null, 2)}\n`);
if (runs.some(failed)) process.exitCode = 1;

if (options.rows.includes('images') && !existsSync(new URL('../../shared/photos', import.meta.url))) {
  console.error('The images row is left out: it needs the photos in ../shared/photos.');
} else if (options.rows.includes('images')) {
  const script = fileURLToPath(new URL('images.mjs', import.meta.url));
  // The photos come in class order, so fewer than all 500 may hold no dog to store.
  const args = [script, Math.max(500, options.pages ?? 3000), options.rounds].map(String);
  const { status } = spawnSync(process.execPath, args, { stdio: 'inherit', timeout: 3_600_000 });
  if (status !== 0) process.exitCode = 1;
}
