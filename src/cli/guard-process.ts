import { toError } from '../core/errors.js';
import type { CrawlHandle } from '../crawl.js';
import type { ProgressLine } from '../monitor/progress.js';
import { summary } from '../monitor/summary.js';
import { exitCodeAfter, STOP_SIGNALS } from './signals.js';

/** How long the second Ctrl-C leaves for closing the feeds and the browser. */
const QUIT_TIMEOUT = 3000;

/** Turns signals into a clean stop, and a stray error in the spider's code into a counted one. */
export function guardProcess(
  { runtime, abort }: CrawlHandle,
  progress: ProgressLine,
): { exitCode?: number; end(): void } {
  const began = performance.now();
  let firstAt = 0;
  let ended = false;
  const quit = (reason: string): void => {
    const stats = { ...runtime.stats.toJSON(), elapsedMs: performance.now() - began };
    progress.stop();
    if (!ended) process.stderr.write(summary({ name: runtime.name, reason, ok: false, stats, notes: [] }));
    process.exit(state.exitCode);
  };
  const onSignal = (signal: NodeJS.Signals): void => {
    if (state.exitCode === undefined) {
      state.exitCode = exitCodeAfter(signal);
      firstAt = performance.now();
      progress.write('Finishing what is in flight. Press Ctrl-C again to quit now.\n');
      runtime.stop(signal);
    } else if (performance.now() - firstAt > 100) {
      // Sooner than that it is the same key press, which npm passes on to a process that has already had it.
      abort();
      setTimeout(quit, QUIT_TIMEOUT, signal);
    }
  };
  const onStray = (error: unknown): void => {
    if (!runtime.signal.aborted) runtime.fail(toError(error), 'In code that nothing awaited');
  };
  // With standard error closed, reporting the fault of writing to it would go round for ever.
  process.stderr.on('error', () => {});
  for (const signal of STOP_SIGNALS) process.on(signal, onSignal);
  process.on('uncaughtException', onStray);
  const state = {
    exitCode: undefined as number | undefined,
    end(): void {
      ended = true;
      // After a signal the process is on its way out, and one more must not cut the summary short.
      if (state.exitCode !== undefined) return;
      for (const signal of STOP_SIGNALS) process.off(signal, onSignal);
      process.off('uncaughtException', onStray);
    },
  };
  return state;
}
