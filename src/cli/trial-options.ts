import { FatalError } from '../core/errors.js';
import type { TrialOptions } from '../trials/trial.js';
import type { CrawlFlags } from './crawl-options.js';
import { headedCommand } from './debug-options.js';
import { argsOf, flagLayers } from './flag-layers.js';
import { exitCodeAfter, STOP_SIGNALS } from './signals.js';

/** The flags as a trial's options. A signal ends the trial at once, with its browser and temporary files. */
export function trialOptions(flags: CrawlFlags): TrialOptions {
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
