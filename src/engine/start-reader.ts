import type { Crawl } from '../core/crawl.js';
import { NotSent, toError, UsageError } from '../core/errors.js';
import { fingerprint } from '../core/fingerprint.js';
import type { QueueEntry } from '../core/frontier.js';
import { isRequest, type Request, request } from '../core/request.js';
import type { Runtime } from '../core/runtime.js';
import { show } from '../core/validate.js';
import { LruMap } from '../util/lru-map.js';
import { checkMethods, entryFor } from './admission.js';
import type { Committer } from './committer.js';
import type { PageClaims } from './page-claims.js';
import type { StartDuplicates } from './start-duplicates.js';
import type { Watchdog } from './watchdog.js';

export type StartSource = (
  crawl: Crawl,
) => Iterable<unknown> | AsyncIterable<unknown> | Promise<Iterable<unknown> | AsyncIterable<unknown>>;

export interface StartParts {
  runtime: Runtime;
  committer: Committer;
  watchdog: Watchdog;
  claims: PageClaims;
  startDuplicates: StartDuplicates;
  source: StartSource;
  onStart(request: Request): Promise<void>;
}

/** A lasting job finds the duplicates among this many start requests in a row. */
const KEYS_KEPT = 50_000;
/** The most start requests that are read ahead of the downloads. */
const MAX_AHEAD = 100_000;

/**
 * Queues start requests as the crawl needs them. A job that was cut short reads them from the top again, and the
 * seen set drops those that it has had: that stays right even when the source has changed in between.
 */
export class StartReader {
  #iterator?: AsyncIterator<unknown>;
  readonly #repeats = new LruMap<number>(KEYS_KEPT);
  #index = 0;
  #ahead: number;
  #closed = false;
  reading = false;
  done: boolean;

  constructor(private readonly parts: StartParts) {
    this.#ahead = 4 * parts.runtime.settings.concurrency;
    this.done = parts.committer.started;
  }

  /** Reads further ahead. For when slots stand idle, since the next host may come after many URLs of a slow one. */
  widen(): void {
    this.#ahead = Math.min(MAX_AHEAD, Math.ceil(this.#ahead * 1.1) + 25);
  }

  /** Tops up a queue of `queued` requests, calling `onAdded` after each. Rejects only with a fault that ends the crawl. */
  async read(queued: number, onAdded: () => boolean): Promise<void> {
    if (this.done || this.reading || queued > this.#ahead / 2) return;
    this.reading = true;
    try {
      for (let room = this.#ahead - queued, turn = 1; room > 0; turn++) {
        const next = await this.#next();
        if (!next || this.#closed) return;
        room -= await this.#queue(next.value);
        if (!onAdded()) return;
        if (turn % 500 === 0) await new Promise(setImmediate);
      }
    } finally {
      this.reading = false;
      onAdded();
    }
  }

  /** `start()` may be in the middle of a step. Whatever comes of that step is of no account. */
  close(): void {
    this.#closed = true;
    this.#iterator?.return?.().catch(() => {});
  }

  async #next(): Promise<{ value: unknown } | undefined> {
    try {
      this.#iterator ??= iterate(this.parts.source, this.parts.runtime);
      const next = await this.parts.watchdog.watch(this.#iterator.next(), 'start()');
      if (!next.done) return next;
      this.parts.committer.started = true;
    } catch (error) {
      if (!(error instanceof NotSent) && this.#report(toError(error))) this.parts.runtime.stats.inc('errors.start');
    }
    this.done = true;
    return undefined;
  }

  /** Tells how many requests it added. One wrong value, far down a list, does not cost the rest of the list. */
  async #queue(value: unknown): Promise<number> {
    let entry: QueueEntry;
    try {
      entry = this.#entry(value);
    } catch (error) {
      this.#report(toError(error));
      return 0;
    }
    await this.parts.onStart(entry.request);
    const { runtime, committer, claims } = this.parts;
    if (entry.request.actions && !(isRequest(value) && value.actions)) await claims.noteStart(entry.request);
    const { queued } = await committer.add([entry]);
    runtime.stats.inc('start.requests', queued);
    if (await this.#isDuplicate(entry.key as string, queued > 0)) this.parts.startDuplicates.note(entry.request.url);
    return queued;
  }

  /** Counts it too, once in a job. One that an earlier run or another worker has queued is no duplicate. */
  async #isDuplicate(key: string, wasQueued: boolean): Promise<boolean> {
    const { job, stats } = this.parts.runtime;
    const isShared = job.durable;
    const repeats = isShared ? this.#repeats.set(key, (this.#repeats.get(key) ?? -1) + 1) : Number(!wasQueued);
    if (repeats === 0) return false;
    if (!isShared || (await job.table('startDuplicates').add(`${key}:${repeats}`, 1)))
      stats.tally('duplicates', 'start');
    return true;
  }

  /** Tells whether it counted as an error. */
  #report(error: Error): boolean {
    if (this.#closed || this.parts.runtime.signal.aborted) return false;
    if (error instanceof UsageError && this.parts.runtime.stats.get('pages') === 0) throw error;
    this.parts.runtime.fail(error, 'In start()');
    return true;
  }

  #entry(value: unknown): QueueEntry {
    const { spider, settings } = this.parts.runtime;
    if (!(typeof value === 'string' || value instanceof URL || isRequest(value))) {
      throw new UsageError(`start() gave ${show(value)}. Yield a URL, or request(url, options).`);
    }
    const first: Request = { ...(isRequest(value) ? value : request(value)), depth: 0, queuedAs: undefined };
    if (spider.actions && !first.actions && (first.render ?? settings.render) !== false)
      first.actions = [...spider.actions];
    checkMethods(this.parts.runtime, first);
    if (first.dedupe) return entryFor(this.parts.runtime, first);
    return { request: first, key: `${fingerprint(first)}:${this.#index++}` };
  }
}

async function* iterate(source: StartSource, crawl: Crawl): AsyncGenerator<unknown> {
  const all = await source(crawl);
  if (typeof all !== 'object' || all === null || !(Symbol.iterator in all || Symbol.asyncIterator in all)) {
    throw new UsageError(`start() returned ${show(all)}. Make it a generator, or return a list of URLs or requests.`);
  }
  yield* all;
}
