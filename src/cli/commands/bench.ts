import { cpus } from 'node:os';
import { type Command, InvalidArgumentError } from 'commander';
import { coreCount } from '../../util/cores.js';
import { printable } from '../../util/terminal-text.js';
import { type CrawlFlags, collect } from '../crawl-options.js';
import { print } from '../print.js';

function seconds(value: string): number {
  if (Number(value) > 0 && Number(value) <= 60) return Number(value);
  throw new InvalidArgumentError('Give a number above 0, and up to 60.');
}

export function register(program: Command): void {
  program
    .command('bench')
    .summary('measure this machine on a built-in site')
    .description(
      'Crawls a small app on loopback, over plain HTTP and in the browser, then runs the default model if it is on ' +
        'this machine. The site answers at once, so the rates are ceilings. They leave out the start-up.',
    )
    .option('--seconds <n>', 'how long to measure each', seconds, 5)
    .option('-s, --set <key=value>', 'change a setting, such as browser.pages', collect)
    .addHelpText('after', '\nExample:\n  render-crawl bench -s browser.pages=8')
    .action(async (flags: CrawlFlags & { seconds: number }) => {
      const { measure } = await import('../../diagnostics/bench.js');
      const { dryRunOptions } = await import('../dry-run-options.js');
      const options = dryRunOptions(flags);
      print(`${cpus()[0]?.model.trim() ?? process.arch}, ${coreCount()} cores, Node ${process.versions.node}\n`);
      for await (const row of measure(flags.seconds * 1000, options)) {
        const result =
          'skipped' in row
            ? `not measured: ${printable(row.skipped)}`
            : `${row.rate.toFixed(1).padStart(7)} ${`${row.unit}/s`.padEnd(10)}  the first after ${(row.firstMs / 1000).toFixed(1)} s`;
        print(`${row.name.padEnd(10)}  ${result}`);
      }
    });
}
