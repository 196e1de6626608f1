import type { Page } from 'playwright';
import { type Action, failedAction, steppingAction } from '../core/action.js';
import { checkActions } from '../core/action-check.js';
import { toError } from '../core/errors.js';
import type { Request } from '../core/request.js';
import { Response, type ResponseParts } from '../core/response.js';
import type { Runtime } from '../core/runtime.js';
import type { Spider } from '../core/spider.js';
import { type CrawlHandle, type CrawlOptions, createCrawl } from '../crawl.js';
import type { Attempt, Hold } from '../download/browser/attempt.js';
import { planFor } from '../download/page/plan.js';
import { unlessAborted } from '../util/deadline.js';
import { deferred } from '../util/deferred.js';

/** With it, the pool lets the page navigate freely, and never lends the tab again. */
const LEND: Action = { action: 'custom', name: 'lend' };
const AS_IT_COMES = { retries: 0, actionRetries: 0, onActionError: 'pass', allowStatus: true, cache: false } as const;

interface Held {
  attempt: Attempt;
  parts: ResponseParts;
  release(): Promise<unknown>;
}

/** A crawl with no pages of its own, whose tab stays on the last page that it was asked for. */
export class LiveTab {
  #held?: Held;
  #onHeld?: Hold;
  /** The `paginate` or `clickEach` that is under way. */
  #steps?: { next(): Promise<Response | undefined>; end(): void };

  private constructor(
    private readonly crawl: CrawlHandle,
    private readonly end: () => Promise<unknown>,
  ) {}

  /** Of `spider` it uses the settings, middleware, methods and `open()`. */
  static async open(spider: Spider, options: CrawlOptions): Promise<LiveTab> {
    const [opened, closing] = [deferred(), deferred()];
    const idle: Spider = {
      ...{ ...spider, allowedDomains: undefined, rules: undefined, pipelines: [], lend() {}, parse() {} },
      // The crawl stays in `open()`, where it can fetch and has no limit or end of its own.
      async open(crawl) {
        await spider.open?.(crawl);
        opened.resolve();
        await closing.promise;
      },
    };
    let tab: LiveTab | undefined;
    const crawl = await createCrawl(idle, {
      hold: async (attempt, parts) => (tab ? tab.#onHeld?.(attempt, parts) : undefined),
      ...{ ...options, feeds: [], start: () => [], dryRun: true },
      overrides: [
        { source: 'the live page', values: { browser: { images: true } } },
        ...(options.overrides ?? []),
        { source: 'the live page', values: { callbackTimeout: 2 ** 31 - 1 } },
      ],
    });
    const ended = crawl.run();
    const ending = await Promise.race([opened.promise, ended]);
    if (ending) throw ending.fault ?? new Error(`The crawl ended before it had begun (${ending.reason}).`);
    tab = new LiveTab(crawl, () => {
      closing.resolve();
      return ended;
    });
    return tab;
  }

  get runtime(): Runtime {
    return this.crawl.runtime;
  }

  /** Aborts when the page is lost, as when its window is closed or it goes where it may not. */
  get signal(): AbortSignal | undefined {
    return this.#held?.attempt.deadline.signal;
  }

  get page(): Page | undefined {
    return this.signal?.aborted ? undefined : this.#held?.attempt.page;
  }

  /** One try, through the middleware. A rendered page stays live until the next. */
  async fetch(given: Request): Promise<Response> {
    this.#steps?.end();
    await this.#held?.release();
    this.#held = undefined;
    const plain = (given.render ?? this.runtime.settings.render) === false && !given.actions?.length;
    if (plain) return this.runtime.fetch({ ...given, ...AS_IT_COMES });
    const own = given.actions ?? this.runtime.settings.actions;
    const stepping = steppingAction(own);
    const loaded = await this.#hold(given, [...own.filter((action) => action !== stepping), LEND]);
    if (!stepping || !loaded.rendered || failedAction(loaded.actions)) return loaded;
    const { parts, actions } = await this.act([stepping]);
    return new Response({ ...parts, actions: [...loaded.actions, ...actions] });
  }

  #hold(given: Request, actions: Action[]): Promise<Response> {
    return new Promise((resolve, reject) => {
      this.#onHeld = (attempt, parts) =>
        new Promise((done) => {
          const release = (): Promise<unknown> => {
            done();
            return fetched;
          };
          this.#held = { attempt, parts: { ...parts, request: given }, release };
          attempt.deadline.signal.addEventListener('abort', release);
          resolve(new Response({ ...parts, request: given, actions: parts.actions?.slice(0, -1) }));
        });
      const fetched = this.runtime.fetch({ ...given, ...AS_IT_COMES, render: true, actions }).then(resolve, reject);
    });
  }

  /** Runs actions on the live page, and reads it again. Of a `paginate` or `clickEach` it gives the first step. */
  async act(given: readonly Action[]): Promise<Response> {
    const { page, signal, runtime } = this;
    if (!page || !signal || !this.#held) {
      const why = signal?.aborted ? ` (${toError(signal.reason).message})` : '';
      throw new Error(`There is no live page${why}. Open one with fetch(url, { render: true }).`);
    }
    const { parts, attempt } = this.#held;
    const request = { ...parts.request, step: undefined, actions: checkActions(given, 'act()') };
    const plan = planFor(request, runtime.settings);
    this.#steps?.end();
    let ends = 0;
    const visit = attempt.visit({ plan, signal, timeLeft: () => Math.max(0, ends - performance.now()) });
    const end = (): void => {
      this.#steps = undefined;
      visit.dispose();
    };
    const read = async (): Promise<Response> => {
      ends = performance.now() + plan.timeout;
      const { html, ...reading } = await unlessAborted(AbortSignal.timeout(plan.timeout), visit.read()).catch(
        (error) => {
          end();
          throw error;
        },
      );
      const { status, headers } = attempt.navigation.document ?? parts;
      const position = visit.position();
      if (position.isLast ?? true) end();
      return new Response({ ...parts, ...reading, ...position, status, headers, body: html, rendered: true });
    };
    const next = async (): Promise<Response | undefined> => {
      visit.headFor((visit.position().step ?? 0) + 1);
      const response = await read();
      return response.parts.isStale && !failedAction(response.actions) ? undefined : response;
    };
    this.#steps = { next, end };
    return read();
  }

  /** The next step of the last `paginate` or `clickEach`, if it has one. */
  async next(): Promise<Response | undefined> {
    return this.#steps?.next();
  }

  /** Ends a fetch that is under way, and all later ones. */
  abort(): void {
    this.crawl.abort();
  }

  async close(): Promise<void> {
    await this.#held?.release();
    await this.end();
  }
}
