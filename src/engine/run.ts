import { FatalError, NotSent, toError } from '../core/errors.js';
import type { Ending, Runtime } from '../core/runtime.js';
import type { Verdict } from '../core/verdict.js';
import { within } from '../util/deadline.js';
import type { Cleanup } from './cleanup.js';
import type { Lifecycle } from './lifecycle.js';
import type { Watchdog } from './watchdog.js';

const CLOSE_HANDLERS_TIMEOUT = 30_000;

/** Opens the pipelines, then the spider, and puts their closing on `closing`. */
export async function openSpider(life: Lifecycle, watchdog: Watchdog, closing: Cleanup): Promise<void> {
  const { runtime } = life;
  const { spider } = runtime;
  const watched = (what: string, step: () => unknown): Promise<unknown> =>
    watchdog.watch(Promise.resolve().then(step), what);
  const closeLater = (what: string, step: () => unknown): void =>
    closing.add(() => watched(what, step).catch((error) => runtime.fail(toError(error), `In ${what}`)));
  for (const pipeline of spider.pipelines ?? []) {
    await watched(`The pipeline '${pipeline.name}'`, () => pipeline.open?.(runtime));
    closeLater(`the close() of the pipeline '${pipeline.name}'`, () => pipeline.close?.(runtime));
  }
  await watched('open()', () => spider.open?.(runtime));
  closeLater('close()', () => spider.close?.(life.reason ?? 'finished', runtime));
}

/**
 * Runs `crawl` and closes everything, whatever happens. `closing` holds what the spider and its output need closed,
 * and `cleanup` what those rest on.
 */
export async function runToTheEnd(
  life: Lifecycle,
  crawl: () => Promise<Verdict | undefined>,
  closing: Cleanup,
  cleanup: Cleanup,
): Promise<Ending> {
  const { runtime, events, notes, reporter } = life;
  const began = performance.now();
  const halt = (error: Error): void => life.halt(error);
  // A stop can end what the spider's `open()` was waiting to fetch.
  const verdict = await crawl().catch((error) => (error instanceof NotSent ? undefined : void halt(toError(error))));
  life.reason ??= 'finished';
  if (['finished', 'maxErrors'].includes(life.reason) && !checkStart(runtime)) life.failed = true;
  if (life.reason === 'maxErrors' || verdict?.ok === false) life.failed = true;
  await closing.run(halt);
  runtime.stats.set('elapsedMs', Math.round(performance.now() - began));
  const late = (): Error => new Error(`A handler of 'close' took more than ${CLOSE_HANDLERS_TIMEOUT / 1000} s.`);
  await within(CLOSE_HANDLERS_TIMEOUT, events.emitAndWait('close', { reason: life.reason }), late).catch(runtime.fail);
  await cleanup.run((error) => (error instanceof FatalError ? halt(error) : runtime.fail(error, 'While closing')));
  const { reason, fault, failed } = life;
  // Whatever a spider left running, such as a fetch that it did not await, ends here.
  life.abort();
  const stats = runtime.stats.toJSON();
  return {
    name: runtime.name,
    reason,
    fault,
    verdict: verdict && !fault ? { ...verdict, errors: Math.max(verdict.errors, life.errors) } : undefined,
    ok: !fault && !failed,
    stats,
    notes: [...reporter.folded(), ...notes.values()],
  };
}

/** False when there were start requests and none of them succeeded. */
function checkStart({ stats, note }: Runtime): boolean {
  if (stats.get('start.succeeded') > 0) return true;
  const none = stats.get('start.requests') === 0;
  note('start', none ? 'There were no start requests.' : 'No start request succeeded.');
  return none;
}
