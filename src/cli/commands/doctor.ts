import type { Command } from 'commander';
import { printable } from '../../util/terminal-text.js';
import { type CrawlFlags, collect } from '../crawl-options.js';
import { indent, print, tint } from '../print.js';

const MARKS = { ok: 'green', absent: 'yellow', broken: 'red' } as const;

export function register(program: Command): void {
  program
    .command('doctor')
    .summary('check Node, the browser, the model and the optional parts')
    .description(
      'Tries each part that a crawl may need, and prints the fix for any that is absent or broken. It downloads ' +
        'nothing. It exits with 1 if a part is broken; an optional part that is absent does not count.',
    )
    .option('-s, --set <key=value>', 'change a setting, such as browser.engine', collect)
    .addHelpText('after', '\nExample:\n  render-crawl doctor')
    .action(async (flags: CrawlFlags) => {
      const { examine } = await import('../../diagnostics/doctor.js');
      const { dryRunOptions } = await import('../dry-run-options.js');
      for await (const { part, state, detail } of examine(dryRunOptions(flags))) {
        print(
          `${tint(MARKS[state], state.padEnd(6))}  ${part.padEnd(16)}  ${indent(printable(detail), 26).trimStart()}`,
        );
        if (state === 'broken') process.exitCode = 1;
      }
    });
}
