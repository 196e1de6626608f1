import type { Command } from 'commander';
import { type CrawlFlags, collect } from '../crawl-options.js';
import { STOP_SIGNALS } from '../signals.js';

interface Flags extends Pick<CrawlFlags, 'set'> {
  output?: string;
  overwrite?: string;
}

export function register(program: Command): void {
  program
    .command('record')
    .summary('write what you click, type and scroll as a spider')
    .description(
      "Opens the page in a window, and writes what you click, type and scroll as a spider's actions. " +
        'A password is not written: the spider reads it from the environment.',
    )
    .argument('<url>', 'the page; https:// may be left out')
    .option('-o, --output <file>', "the spider's new file, or - to print it; by default it is named for the site")
    .option('-O, --overwrite <file>', 'the same, replacing the file')
    .option('-s, --set <key=value>', 'change a setting; dots reach into groups', collect)
    .addHelpText('after', '\nExample:\n  render-crawl record https://pets.example/ -o spiders/pets.ts')
    .action(async (url: string, { set, output, overwrite }: Flags) => {
      const [{ recordSpider }, { flagLayers }] = await Promise.all([
        import('../../recorder/spider.js'),
        import('../flag-layers.js'),
      ]);
      const stop = new AbortController();
      for (const signal of STOP_SIGNALS) process.once(signal, () => stop.abort());
      await recordSpider(url, {
        file: overwrite ?? output,
        overwrite: overwrite !== undefined,
        overrides: flagLayers({ set, headed: true }),
        stop: stop.signal,
      });
    });
}
