import pLimit from 'p-limit';
import type { Middleware, SpiderMiddleware } from '../core/crawl.js';
import type { Downloader } from '../core/download.js';
import { NotSent, redactUrl } from '../core/errors.js';
import type { Job, Lease } from '../core/frontier.js';
import type { Request } from '../core/request.js';
import type { Response } from '../core/response.js';
import { mayResend } from '../core/sending.js';
import type { Verdict } from '../core/verdict.js';
import { AutoRender } from './auto/auto-render.js';
import { Committer } from './committer.js';
import { addEngineControls } from './controls.js';
import { Crashes } from './crashes.js';
import { CutShort } from './cut-short.js';
import { Delivery, type Feeds } from './delivery.js';
import { Fetcher } from './fetcher.js';
import { ItemFlow } from './item-flow.js';
import type { Lifecycle } from './lifecycle.js';
import { Limits } from './limits.js';
import { Loop } from './loop.js';
import { LostRequests } from './lost-requests.js';
import { PageClaims } from './page-claims.js';
import { ParseQueue } from './parse-queue.js';
import { resume } from './resume.js';
import { neverGotGoing, prepareRetry } from './retry-failed.js';
import { Scraper } from './scraper.js';
import { StartDuplicates } from './start-duplicates.js';
import { StartReader, type StartSource } from './start-reader.js';
import { runTask } from './task.js';
import type { TaskParts } from './task-ends.js';
import { judge, markRound } from './verdict.js';
import { Watchdog } from './watchdog.js';

const TICK = 200;
const SITEMAP_COUNTERS = ['sitemaps', 'sitemaps.failed'];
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
  /** Set when `run` has ended well. */
  verdict?: Verdict;
  readonly #fetcher: Fetcher;
  readonly #lostRequests: LostRequests;
  readonly #cutShort: CutShort;
  readonly #crashes: Crashes;
  readonly #clock: NodeJS.Timeout;
  readonly #origins = new Set<string>();
  #onTick?: () => void;

  constructor(private readonly parts: EngineParts) {
    const { runtime } = parts.life;
    this.watchdog = new Watchdog(runtime.settings.callbackTimeout);
    runtime.keepAlive = () => void this.watchdog.excuse(undefined);
    this.#fetcher = new Fetcher(parts.life, this.watchdog, parts.chain, parts.downloader, parts.job.fleet);
    this.#fetcher.holding = parts.life.holding;
    this.#cutShort = new CutShort(runtime);
    this.#crashes = new Crashes(parts.job);
    this.#lostRequests = new LostRequests(runtime);
    this.#clock = setInterval(() => {
      this.watchdog.check();
      this.#onTick?.();
    }, TICK);
  }

  fetch(request: Request): Promise<Response> {
    this.#lostRequests.used(request);
    return this.#fetcher.fetch(request).catch((error) => {
      throw error instanceof NotSent ? this.#cutShort.errorFor(request, error) : error;
    });
  }

  /** Resolves when no request is left, or the crawl has stopped, and the feeds have every committed item. */
  async run(source: StartSource, feeds: Feeds, retryFailed: boolean): Promise<void> {
    const { life, job, spiderMiddleware, isOffsite } = this.parts;
    const { runtime, throttle, events, reporter } = life;
    const { watchdog } = this;
    const isStopping = (): boolean => life.reason !== undefined;
    const committer = new Committer(runtime, job, new Delivery(job, feeds, runtime.settings.maxItems));
    const retries = retryFailed || (await neverGotGoing(runtime, job));
    if (retries) await prepareRetry(runtime, job, committer);
    const hasWork = await resume(runtime, job, committer, retries);
    if (runtime.round !== job.progress.round) await markRound(runtime, job);
    // They are read from the top again, and counted anew.
    if (!committer.started)
      for (const name of SITEMAP_COUNTERS) if (runtime.stats.get(name)) runtime.stats.set(name, 0);
    await this.#crashes.open(() => committer.save());
    for await (const [, request] of job.table<Request>('origins').entries()) {
      this.parts.onStart(request);
      if (hasWork) this.parts.warm(request);
    }

    const itemFlow = new ItemFlow(runtime, watchdog);
    const lostRequests = this.#lostRequests;
    const scraper = new Scraper({
      runtime,
      committer,
      itemFlow,
      watchdog,
      lostRequests,
      cutShort: this.#cutShort,
      spiderMiddleware,
      isOffsite,
      isStopping,
    });
    const parseQueue = new ParseQueue();
    const auto = new AutoRender(runtime, this.#fetcher, scraper, watchdog, parseQueue);
    const shared = {
      runtime,
      committer,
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
      parseQueue,
      fetcher: this.#fetcher,
      withStepTab: pLimit(this.parts.stepTabs),
    };
    const start = new StartReader({ ...shared, source, onStart: (request) => this.#noteStart(request) });
    const limits = new Limits(runtime);
    const { outages } = this.#fetcher;
    const loop = new Loop({
      ...{ runtime, throttle, start, limits, isStopping },
      frontier: job,
      work: (lease) => this.#crashes.during(lease, () => this.#work(taskParts, lease)),
      goesAlone: (lease) => this.#crashes.goesAlone(lease),
      givenUp: () => outages.pauses.givenUp,
      halt: (error) => life.halt(error),
    });
    addEngineControls(runtime, loop, throttle, this.#fetcher);
    life.onChange = loop.wake;
    this.#onTick = () => {
      limits.checkMemory();
      committer.tick();
      outages.pauses.tick();
      loop.tick();
    };
    let givenUp: string[];
    try {
      runtime.emit('open', {});
      for (const retry of runtime.retriers) loop.include(retry(retryFailed));
      await loop.run();
      givenUp = outages.pauses.givenUp;
    } finally {
      this.#onTick = undefined;
      this.#fetcher.holding = runtime.signal;
      start.close();
      await outages.close();
    }
    if (givenUp.length > 0) runtime.stop('maxOutage');
    await committer.settle();
    this.save = () => committer.save();
    if (runtime.signal.aborted) return;
    const { queued, leased } = await job.size();
    const left = queued + leased + this.#cutShort.pages;
    const withheld = Math.max(0, (await committer.add([])).itemCount - (runtime.settings.maxItems ?? Infinity));
    const facts = { left, withheld, givenUp, startUnread: !committer.started, errors: life.errors };
    this.verdict = await judge(runtime, job, facts);
  }

  /** Stores the last counters and whatever the parts wrote as they closed. It does nothing unless `run` ended well. */
  save = async (): Promise<void> => {};

  close(): void {
    clearInterval(this.#clock);
    this.#crashes.close();
  }

  async #work(parts: TaskParts, lease: Lease): Promise<void> {
    const { runtime, scraper, reporter } = parts;
    const { request } = lease;
    // No errback runs: it may be what crashes, and it could not fetch.
    const setAside = (error: Error, reason: string): Promise<void> => {
      reporter.warn(error.message);
      runtime.emit('failure', { request, error });
      return scraper.pass(lease, [], ['failed', `failed.${reason}`], error);
    };
    const crashed = this.#crashes.errorFor(lease);
    if (crashed) return setAside(crashed, 'crash');
    await runTask(parts, lease).catch((error) => {
      if (!(error instanceof NotSent)) throw error;
      if (mayResend(request)) return;
      const cut = `${redactUrl(request.url)} was cut short, and a ${request.method} is not sent again by itself.`;
      return setAside(new Error(`${cut} ${error.message}`), 'cutShort');
    });
  }

  async #noteStart(request: Request): Promise<void> {
    const { job, onStart, warm } = this.parts;
    onStart(request);
    warm(request);
    if (!job.durable || this.#origins.size >= MAX_START_ORIGINS) return;
    const { origin } = new URL(request.url);
    if (this.#origins.has(origin)) return;
    this.#origins.add(origin);
    await job.table<Request>('origins').add(origin, request);
  }
}
