import { writeFileSync } from 'node:fs';
import { Configuration, LogLevel, log, PlaywrightCrawler } from '@crawlee/playwright';
import { HOSTS } from '../sites/market/third-parties.mjs';

const job = JSON.parse(process.env.BENCH_JOB);
const lines = [];
const requestFor = (url) => ({ url, keepUrlFragment: true });
log.setLevel(LogLevel.WARNING);

const launchContext = { launchOptions: { executablePath: job.browser, headless: true, args: job.browserArgs } };
const isTuned = process.argv[2] !== 'defaults';
const tuning = {
  minConcurrency: job.tabs,
  maxConcurrency: job.tabs,
  useSessionPool: false,
  persistCookiesPerSession: false,
  browserPoolOptions: { useFingerprints: false, retireBrowserAfterPageCount: 100_000 },
  preNavigationHooks: [
    async ({ blockRequests }, gotoOptions) => {
      gotoOptions.waitUntil = 'domcontentloaded';
      await blockRequests({ extraUrlPatterns: ['.ttf', ...Object.values(HOSTS)] });
    },
  ],
};

const crawler = new PlaywrightCrawler(
  {
    launchContext,
    ...(isTuned && tuning),
    async requestHandler({ page, addRequests }) {
      await page.waitForSelector(job.ready, { state: 'attached' });
      const { item, links } = await page.evaluate(({ fields, links }) => {
        const read = ([name, selector]) => [name, document.querySelector(selector)?.textContent.trim()];
        return {
          item: { url: location.href, ...Object.fromEntries(Object.entries(fields).map(read)) },
          links: Array.from(document.querySelectorAll(links), (link) => link.href),
        };
      }, job);
      lines.push(JSON.stringify(item));
      await addRequests(links.map(requestFor));
    },
  },
  new Configuration({ persistStorage: !isTuned }),
);

await crawler.run([requestFor(job.start)]);
writeFileSync(job.output, lines.join('\n'));
