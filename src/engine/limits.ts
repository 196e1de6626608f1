import type { Runtime } from '../core/runtime.js';

/** Past this share of `maxMemory`, requests go one at a time. */
const SHED_AT = 0.85;
/** How long memory may stay past `maxMemory`, with the load shed, before the crawl stops. */
const MEMORY_TIMEOUT = 3000;

/** The limits on a whole crawl: pages, items, errors, time and memory. */
export class Limits {
  readonly #began = performance.now();
  readonly #errorsBefore: number;
  #shedding = false;
  #overSince?: number;

  constructor(private readonly runtime: Runtime) {
    this.#errorsBefore = this.#errors();
  }

  /** Whether to take a request while `active` others have no outcome yet. Slow pipelines and feeds hold these. */
  allowsAnother(active: number): boolean {
    const { stats, settings } = this.runtime;
    if (this.#shedding) return active === 0;
    return active < 2 * settings.concurrency && stats.get('pages') + active < (settings.maxPages ?? Infinity);
  }

  /** Stops the crawl if it has reached a limit. */
  check(): void {
    const { stats, settings, stop } = this.runtime;
    if (stats.get('pages') >= (settings.maxPages ?? Infinity)) stop('maxPages');
    if (stats.get('items') >= (settings.maxItems ?? Infinity)) stop('maxItems');
    if (this.#errors() - this.#errorsBefore >= (settings.maxErrors ?? Infinity)) stop('maxErrors');
    if (performance.now() - this.#began >= (settings.maxTime ?? Infinity)) stop('maxTime');
  }

  checkMemory(): void {
    const { settings, log, stop, fail } = this.runtime;
    if (settings.maxMemory === undefined || this.#overSince === Infinity) return;
    const used = Math.round(process.memoryUsage.rss() / 2 ** 20);
    const shedding = used > settings.maxMemory * SHED_AT;
    if (shedding && !this.#shedding)
      log.warn(`Using ${used} of ${settings.maxMemory} MB: taking one request at a time.`);
    this.#shedding = shedding;
    this.#overSince = used > settings.maxMemory ? (this.#overSince ?? performance.now()) : undefined;
    if (this.#overSince === undefined || performance.now() - this.#overSince < MEMORY_TIMEOUT) return;
    this.#overSince = Infinity;
    const error = new Error(
      `Using ${used} MB, past the setting maxMemory (${settings.maxMemory}). Raise it; with --job, the same command carries on.`,
    );
    error.stack = '';
    fail(error);
    this.runtime.stats.inc('errors.memory');
    stop('maxMemory');
  }

  #errors(): number {
    return this.runtime.stats.get('failed') + this.runtime.stats.get('errors');
  }
}
