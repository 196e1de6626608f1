import { type Command, InvalidArgumentError } from 'commander';
import type { ScrapeFlags } from '../../scrape/spider.js';
import { addCrawlOptions, type CrawlFlags, collect } from '../crawl-options.js';

const EXAMPLES = `
Examples:
  render-crawl scrape https://shop.example/tables -O tables.csv
  render-crawl scrape https://shop.example/tables --example name="Oak table" --example price=249 --details
  render-crawl scrape https://shop.example/tables --save spiders/tables.ts`;

function pages(text: string): number {
  if (/^[1-9]\d{0,8}$/.test(text)) return Number(text);
  throw new InvalidArgumentError('Give a whole number, from 1.');
}

async function action(url: string, flags: CrawlFlags & ScrapeFlags): Promise<void> {
  const [{ scrapeSpider }, { runCrawl }, { dryRunOptions }] = await Promise.all([
    import('../../scrape/spider.js'),
    import('../run-crawl.js'),
    import('../dry-run-options.js'),
  ]);
  const spider = await scrapeSpider(url, flags, dryRunOptions(flags));
  await runCrawl(spider, flags, { defaultFeeds: [{ path: '-' }] });
}

export function register(program: Command): void {
  const command = program
    .command('scrape')
    .summary("give the records of a page's list, with no selector written")
    .description(
      "Finds the page's main list, follows it to its end, and prints its records as JSON Lines, unless -o or -O names " +
        'a feed. It clicks nothing but pagers, and submits no form.',
    )
    .argument('<url>', 'the page; https:// may be left out')
    .option('--example <field=value>', 'pick the list and name a field, by a value that the page shows', collect)
    .option('--list <number or selector>', 'take another of the lists that it names, or the rows of a CSS selector')
    .option('--details', "follow each record's link, and add that page's fields")
    .option('--max-pages <n>', 'stop after this many pages of the list', pages)
    .option('--api', 'read the JSON endpoint that the records come from, with no browser')
    .option('--save <file>', 'also write the spider that gives these items, as TypeScript')
    .addHelpText('after', EXAMPLES);
  addCrawlOptions(command).action(action);
}
