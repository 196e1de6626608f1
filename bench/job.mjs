// What --job costs a rendered crawl and a plain one, on the peer benchmark's sites. node bench/job.mjs [rounds]
import { findBrowser } from '../dist/download/browser/launch/find.js';
import { median, timeCrawl } from './lib/measure.mjs';
import { contenders, rows } from './lib/plan.mjs';
import { startSite } from './lib/setup.mjs';
import { sites } from './sites/catalog.mjs';

const rounds = Number(process.argv[2] ?? 3);
const { executable: browser, env } = await findBrowser();
Object.assign(process.env, env);
const ours = contenders({ settings: [], connections: 16 });

for (const { site, pages, us } of [rows['shop-lean'], rows.http]) {
  const { command } = ours[us];
  const server = await startSite(site, pages);
  const job = { ...sites[site], ...server.access, site, pages, browser };
  const sides = [[], ['--job', 'job']].map((flags) => ({ flags, rates: [] }));
  for (let round = 0; round < rounds; round++) {
    for (const { flags, rates } of round % 2 ? sides.toReversed() : sides) {
      const { error, pagesPerSecond } = await timeCrawl([...command, ...flags], job, {});
      if (error) throw new Error(error);
      rates.push(pagesPerSecond);
    }
  }
  const [without, withJob] = sides.map(({ rates }) => median(rates));
  const cost = (100 * (1 - withJob / without)).toFixed(1);
  console.log(`${site}: ${without.toFixed(1)} pages/s, and ${withJob.toFixed(1)} with --job, which costs ${cost}%`);
  server.close();
}
