import type { Crawl } from './crawl.js';
import type { CrawlEvents, Failure } from './events.js';
import type { Request } from './request.js';
import type { Response } from './response.js';
import type { Spider } from './spider.js';
import type { Verdict } from './verdict.js';

/** A keyed collection that lives as long as the job: on disk for one machine, in Redis for many. */
export interface Table<Value> {
  get(key: string): Promise<Value | undefined>;
  set(key: string, value: Value): Promise<void>;
  /** Sets `key` unless it has a value, and tells whether it did. */
  add(key: string, value: Value): Promise<boolean>;
  delete(key: string): Promise<void>;
  /** In no stated order. */
  entries(): AsyncIterable<[string, Value]>;
}

/** What the parts of a crawl share with its later runs and with its other workers. */
export interface JobStore {
  /** It outlives the run, and a later run resumes it. */
  readonly durable: boolean;
  /** Other workers use it at the same time. */
  readonly shared: boolean;
  /** A write is durable no later than the commit of any outcome that follows it. */
  table<Value>(name: string): Table<Value>;
  /** Runs `work` while no other caller on any worker holds `name`. */
  lock<Result>(name: string, work: () => Promise<Result>): Promise<Result>;
}

/** What a part shows of itself and lets a person change while the crawl runs. */
export interface Control {
  read(): unknown;
  /** Throws a `UsageError` for a wrong value. */
  write?(value: unknown): unknown;
}

/** A running crawl, as our own parts see it. Users get the same object, typed as `Crawl`. */
export interface Runtime extends Crawl {
  readonly spider: Spider;
  readonly job: JobStore;
  /** Goes up each time that an incremental job begins again. It is right from the first request on. */
  round: number;
  /** Aborts when the crawl quits without finishing what is in flight. */
  readonly signal: AbortSignal;
  /** Aborts when the crawl is told to stop, or quits. */
  readonly stopping: AbortSignal;
  /** A pipeline will ask for the images of pages, so those that the browser loads are kept for it. */
  wantsImages?: boolean;
  /** The command that shows this crawl in a window, where a command began it. */
  headedCommand?: string;
  /** Writes a failure's evidence and sets `failure.evidence`. Resolves to the lines that end its message. */
  keepEvidence?(failure: Failure): Promise<string>;
  /** Removes the evidence that is held for a request whose later try succeeded. Set once some is held. */
  dropEvidence?(request: Request): Promise<void>;
  /** Tells `callbackTimeout` that long work with no downloads is getting on. */
  keepAlive?(): void;
  /** Quits without finishing what is in flight. */
  abort(): void;
  /** By name. The engine has `queue`, `hosts`, `paused`, `concurrency` and `delay`. */
  readonly controls: Map<string, Control>;
  /** Each tries again what a pipeline lost in earlier runs, beside the crawl. `all` is `retryFailed`. */
  readonly retriers: ((all: boolean) => Promise<void>)[];
  emit<Event extends keyof CrawlEvents>(event: Event, detail: CrawlEvents[Event]): void;
  /** Sets a line of the closing summary. A later note with the same `key` replaces it. */
  note(key: string, line: string): void;
  /** Logs a fault that makes the run count as failed. A `FatalError` also stops it. */
  fail(error: Error, context?: string): void;
  /** Gives a host a longer pause between requests than `delay`. The longest of its `source`s applies. */
  slowHost(host: string, source: string, delay: number): void;
}

/** What a pipeline gets with an item, as our own pipelines see it. */
export interface ItemContext {
  response: Response;
  crawl: Crawl;
  /** The queued request that gave the item and, in a lasting job, the digest that the item has in a `request.given`. */
  origin?: { request: Request; digest?: string };
}

export const runtimeOf = (crawl: Crawl): Runtime => crawl as Runtime;

/** How a crawl ended. */
export interface Ending {
  name: string;
  reason: string;
  /** It is no failure: the exit code is 0, unless a signal stopped it. */
  ok: boolean;
  /** Absent if it quit or could not go on. */
  verdict?: Verdict;
  /** What ended it, if it could not go on. */
  fault?: Error;
  stats: Record<string, number>;
  notes: readonly string[];
}
