import pLimit from 'p-limit';
import type { Middleware, SpiderMiddleware } from '../core/crawl.js';
import type { Downloader } from '../core/download.js';
import type { Job } from '../core/frontier.js';

import type { Request } from '../core/request.js';
import type { Response } from '../core/response.js';
import { AutoRender } from './auto/auto-render.js';
import { addEngineControls } from './controls.js';
import { Delivery, type Feeds } from './delivery.js';
import { Fetcher } from './fetcher.js';
import { ItemFlow } from './item-flow.js';
import { Ledger } from './ledger.js';
import type { Lifecycle } from './lifecycle.js';
import { Limits } from './limits.js';
import { Loop } from './loop.js';
import { LostRequests } from './lost-requests.js';
import { PageClaims } from './page-claims.js';
import { resume } from './resume.js';
import { Scraper } from './scraper.js';
import { StartDuplicates } from './start-duplicates.js';
import { StartReader, type StartSource } from './start-reader.js';
import { runTask } from './task.js';
import { Turns } from './turns.js';
import { Watchdog } from './watchdog.js';

const TICK = 200;
/** A job remembers this many of the origins that it started from. */
const MAX_START_ORIGINS = 10_000;

export interface EngineParts {
  life: Lifecycle;
  job: Job;
  chain: readonly Middleware[];
  spiderMiddleware: readonly SpiderMiddleware[];
  downloader: Pick<Downloader, 'download'>;
  /** How many pages may keep a tab from step to step at once. */
  stepTabs: number;
  isOffsite(url: string): boolean;
  /** Hears of each start request before it is queued; on resuming, of one for each origin. */
  onStart(request: Request): void;
  /** Hears of the same requests, unless the job has nothing left to fetch. */
  warm(request: Request): void;
}

/** Runs a crawl over the interfaces that it is given. */
export class Engine {
  readonly watchdog: Watchdog;
  readonly #fetcher: Fetcher;
  readonly #lostRequests: LostRequests;
  readonly #clock: NodeJS.Timeout;
  readonly #origins = new Set<string>();
  #onTick?: () => void;

  constructor(private readonly parts: EngineParts) {
    const { runtime, throttle } = parts.life;
    this.watchdog = new Watchdog(runtime.settings.callbackTimeout);
    this.#fetcher = new Fetcher(
      runtime,
      throttle,
      this.watchdog,
      parts.chain,
      parts.downloader,
      parts.life.stopping,
      parts.job.fleet,
    );
    this.#lostRequests = new LostRequests(runtime);
    this.#clock = setInterval(() => {
      this.watchdog.check();
      this.#onTick?.();
    }, TICK);
  }

  fetch(request: Request): Promise<Response> {
    this.#lostRequests.used(request);
    return this.#fetcher.fetch(request);
  }

  /** Resolves when no request is left, or the crawl has stopped, and the feeds have every committed item. */
  async run(source: StartSource, feeds: Feeds, retryFailed: boolean): Promise<void> {
    const { life, job, spiderMiddleware, isOffsite } = this.parts;
    const { runtime, throttle, events, reporter } = life;
    const { watchdog } = this;
    const isStopping = (): boolean => life.reason !== undefined;
    const ledger = new Ledger(runtime, job, new Delivery(job, feeds, runtime.settings.maxItems));
    const hasWork = await resume(runtime, job, ledger, retryFailed);
    for await (const [, request] of job.table<Request>('origins').entries()) {
      this.parts.onStart(request);
      if (hasWork) this.parts.warm(request);
    }

    const itemFlow = new ItemFlow(runtime, watchdog);
    const lostRequests = this.#lostRequests;
    const scraper = new Scraper({
      runtime,
      ledger,
      itemFlow,
      watchdog,
      lostRequests,
      spiderMiddleware,
      isOffsite,
      isStopping,
    });
    const turns = new Turns();
    const auto = new AutoRender(runtime, this.#fetcher, scraper, watchdog, turns);
    const shared = {
      runtime,
      ledger,
      watchdog,
      claims: new PageClaims(runtime),
      startDuplicates: new StartDuplicates(runtime),
    };
    const taskParts = {
      ...shared,
      auto,
      scraper,
      events,
      reporter,
      turns,
      fetcher: this.#fetcher,
      withStepTab: pLimit(this.parts.stepTabs),
    };
    const start = new StartReader({ ...shared, source, onStart: (request) => this.#noteStart(request) });
    const limits = new Limits(runtime);
    const loop = new Loop({
      ...{ runtime, throttle, start, limits, isStopping },
      frontier: job,
      work: (lease) => runTask(taskParts, lease),
      halt: (error) => life.halt(error),
    });
    addEngineControls(runtime, loop, throttle);
    life.onChange = loop.wake;
    this.#onTick = () => {
      limits.checkMemory();
      ledger.tick();
      loop.tick();
    };
    try {
      runtime.emit('open', {});
      await loop.run();
    } finally {
      this.#onTick = undefined;
      start.close();
    }
    await ledger.settle();
    this.save = () => ledger.save();
  }

  /** Stores the last counters and whatever the parts wrote as they closed. It does nothing unless `run` ended well. */
  save = async (): Promise<void> => {};

  close(): void {
    clearInterval(this.#clock);
  }

  async #noteStart(request: Request): Promise<void> {
    const { job, onStart, warm } = this.parts;
    onStart(request);
    warm(request);
    if (job.kind === 'temporary' || this.#origins.size >= MAX_START_ORIGINS) return;
    const { origin } = new URL(request.url);
    if (this.#origins.has(origin)) return;
    this.#origins.add(origin);
    await job.table<Request>('origins').add(origin, request);
  }
}
