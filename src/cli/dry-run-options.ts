import { FatalError } from '../core/errors.js';
import type { DryRunOptions } from '../dry-run/dry-run.js';
import type { CrawlFlags } from './crawl-options.js';
import { headedCommand } from './debug-options.js';
import { argsOf, flagLayers } from './flag-layers.js';
import { exitCodeAfter, STOP_SIGNALS } from './signals.js';

/** The flags as a dry run's options. A signal ends the dry run at once, with its browser and temporary files. */
export function dryRunOptions(flags: CrawlFlags): DryRunOptions {
  const aborter = new AbortController();
  for (const signal of STOP_SIGNALS) {
    process.once(signal, () => {
      aborter.abort(Object.assign(new FatalError(`Stopped by ${signal}.`), { exitCode: exitCodeAfter(signal) }));
    });
  }
  return {
    args: argsOf(flags.arg),
    overrides: flagLayers(flags),
    signal: aborter.signal,
    headedCommand: headedCommand(process.argv.slice(2)),
  };
}
