import type { Command } from 'commander';
import type { Crawl } from '../../core/crawl.js';
import { addCrawlOptions, type CrawlFlags, collect } from '../crawl-options.js';

interface Flags extends CrawlFlags {
  urls?: string;
  watch?: boolean;
}

export function register(program: Command): void {
  const command = program
    .command('run')
    .summary('run a spider')
    .description('Runs a spider. Items go to standard output as JSON Lines, unless -o or -O names a feed.')
    .argument('<spider>', "the spider's file, or the name of one in spiders/")
    .option('-a, --arg <key=value>', 'give the spider an argument, as crawl.args', collect)
    .option('--urls <file>', 'start from the URLs in a text, CSV, JSON or Parquet file')
    .option('--watch', 'run again whenever the spider is saved')
    .addHelpText('after', '\nExample:\n  render-crawl run spiders/pets.ts -a url=https://pets.example/ -O pets.json');
  addCrawlOptions(command).action(async (file: string, flags: Flags) => {
    if (flags.watch) return (await import('../watch.js')).watchSpider(file);
    const { loadSpider } = await import('../../user-files/spiders.js');
    const { runCrawl } = await import('../run-crawl.js');
    const { fromUrlList } = await import('../../sources/url-list.js');
    const { urls } = flags;
    const start = urls === undefined ? undefined : (crawl: Crawl) => fromUrlList(urls, crawl);
    await runCrawl(await loadSpider(file), flags, { start, defaultFeeds: [{ path: '-' }] });
  });
}
