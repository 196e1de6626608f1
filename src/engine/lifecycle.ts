import { setMaxListeners } from 'node:events';
import type { Log } from '../core/crawl.js';
import { FatalError, NotSent } from '../core/errors.js';
import type { Job } from '../core/frontier.js';
import { listProblem } from '../core/problem.js';
import type { Runtime } from '../core/runtime.js';
import type { Settings } from '../core/settings/schema.js';
import type { Spider } from '../core/spider.js';
import { Stats } from '../core/stats.js';
import { EventBus } from './event-bus.js';
import { Reporter } from './reporter.js';
import { Throttle } from './throttle.js';

export interface LifecycleParts {
  spider: Spider;
  settings: Settings;
  args: Record<string, string>;
  log: Log;
  job: Job;
  fetch: Runtime['fetch'];
  /** Takes each error that is not fatal, in the place of the log and the counters. */
  onError?(error: Error): void;
}

/**
 * A stop for one of these holds every request that has not been sent. At any other, such as `maxPages`, the pages in
 * flight still get their images.
 */
const URGENT = /^(SIG[A-Z]+|dashboard|maxTime)$/;

/** Whether a crawl is running, stopping or broken, and the `Runtime` through which its parts see that. */
export class Lifecycle {
  readonly runtime: Runtime;
  readonly events: EventBus;
  readonly reporter: Reporter;
  readonly throttle: Throttle;
  readonly notes = new Map<string, string>();
  /** Why it is stopping. */
  reason?: string;
  /** The fault that ended it. */
  fault?: Error;
  /** This run has met an error, or its verdict is a failure. */
  failed = false;
  /** The errors of this run. */
  errors = 0;
  onChange = (): void => {};
  readonly #aborter = new AbortController();
  readonly #stopper = new AbortController();
  /** Aborts, with a `NotSent`, as soon as there is a `reason`. */
  readonly stopping: AbortSignal = this.#stopper.signal;
  readonly #holder = new AbortController();
  /** Aborts, with a `NotSent`, when the crawl quits or is stopped for an urgent reason. */
  readonly holding: AbortSignal = this.#holder.signal;

  constructor({ spider, settings, args, log, job, fetch, onError }: LifecycleParts) {
    const { signal } = this.#aborter;
    setMaxListeners(0, signal, this.stopping, this.holding);
    const stats = new Stats();
    for (const name of ['pages', 'items', 'failed', 'errors', 'retries']) stats.set(name, 0);
    for (const [name, value] of Object.entries(job.progress.stats)) stats.set(name, value);
    this.reporter = new Reporter(log);
    this.events = new EventBus((error, context) => this.runtime.fail(error, context));
    this.throttle = new Throttle(settings, signal, () => this.onChange());
    this.runtime = {
      name: spider.name,
      ...{ spider, settings, args, log, job, fetch, stats, signal },
      state: job.progress.state,
      round: job.progress.round,
      controls: new Map(),
      retriers: [],
      stopping: this.stopping,
      abort: () => this.abort(),
      on: (event, handler) => this.events.on(event, handler),
      emit: (event, detail) => void this.events.emitAndWait(event, detail),
      note: (key, line) => void this.notes.set(key, line),
      slowHost: (host, source, delay) => this.throttle.slow(host, source, delay),
      stop: (reason = 'stopped') => this.#stop(reason),
      fail: (error, context) => {
        if (error instanceof FatalError) return this.halt(error);
        if (onError) return onError(error);
        this.failed = true;
        this.errors++;
        stats.inc('errors');
        listProblem(this.runtime, { kind: 'error', error, message: this.reporter.error(error, context) });
      },
    };
  }

  /** Ends the crawl at once for a fault that it cannot go on from. */
  halt(error: Error): void {
    if (error === this.#aborter.signal.reason) return;
    this.fault ??= error;
    this.reason = 'error';
    this.abort();
  }

  /** Ends the crawl without finishing what is in flight. */
  abort(): void {
    this.reason ??= 'aborted';
    this.#aborter.abort(new Error('The crawl was aborted.'));
    this.#stop(this.reason);
  }

  #stop(reason: string): void {
    this.reason ??= reason;
    const isFirst = !this.stopping.aborted;
    if (isFirst) this.#stopper.abort(new NotSent('The crawl is stopping.'));
    if (URGENT.test(reason) || this.#aborter.signal.aborted) this.#holder.abort(this.stopping.reason);
    // What is in flight has to be able to finish. This wakes the loop, which asks for a limit's stop at each turn.
    if (isFirst || this.#aborter.signal.aborted) this.throttle.paused = false;
  }
}
