import type { SpiderMiddleware } from '../core/crawl.js';
import { FatalError, toError } from '../core/errors.js';
import type { Failure, Item } from '../core/events.js';
import type { Lease, Outcome } from '../core/frontier.js';
import { listProblem } from '../core/problem.js';
import { isRequest, type Request, untried } from '../core/request.js';
import type { Response } from '../core/response.js';
import type { Runtime } from '../core/runtime.js';
import { methodOf } from '../core/spider.js';
import { admitChild } from './admission.js';
import type { Committer } from './committer.js';
import type { CutShort } from './cut-short.js';
import { MAX_LINKS_KEPT, recordVisit } from './incremental.js';
import type { ItemFlow } from './item-flow.js';
import type { LostRequests, RequestWatch } from './lost-requests.js';
import { OutputBuffer } from './output-buffer.js';
import { outputsOf } from './outputs.js';
import type { StepRun } from './step-run.js';
import type { Watchdog } from './watchdog.js';

export interface ScraperParts {
  runtime: Runtime;
  committer: Committer;
  itemFlow: ItemFlow;
  watchdog: Watchdog;
  lostRequests: LostRequests;
  cutShort: CutShort;
  spiderMiddleware: readonly SpiderMiddleware[];
  isOffsite(url: string): boolean;
  /** The crawl is closing, so a callback that never ends has to be cut short. */
  isStopping(): boolean;
}

/** How a response is to be read, where that is not simply by running its callback. */
export interface Reading {
  /** Digests of the items of this page that an earlier run gave. */
  given?: readonly string[];
  /** What the callback has given already, in a simulation. */
  outputs?: readonly (Request | Item)[];
  /** Sees the outputs go by. */
  tap?(outputs: AsyncIterable<Request | Item>): AsyncIterable<Request | Item>;
}

/** How long a callback may go on yielding once the crawl is stopping. */
const GRACE = 5000;

/** Runs the spider's code on a response or a failure, and commits what comes of it. */
export class Scraper {
  constructor(private readonly parts: ScraperParts) {}

  respond(lease: Lease, response: Response, { given, outputs: ready, tap }: Reading): Promise<void> {
    const { runtime, committer, lostRequests } = this.parts;
    const { request } = lease;
    const name = response.request.callback ?? 'parse';
    return committer.during(async () => {
      const outputBuffer = this.#outputBuffer(lease, response, given);
      const watch = ready ? undefined : lostRequests.watch(name);
      const outputs = ready ? outputsOf(() => ready, name) : this.#outputs(runtime, name, response, response, watch);
      const links = await this.#gather(lease, outputBuffer, tap?.(outputs) ?? outputs, name, watch);
      if (!links) return;
      const batch = await outputBuffer.rest();
      const error = await this.#reportOnPage(outputBuffer, name, request, response);
      const failure = error && keep(request, outputBuffer.given, error);
      await committer.commit(
        lease,
        { ...batch, ...this.#marks(request, response, outputBuffer, links), failure },
        response,
      );
    });
  }

  /** Stages what the callback gives for one step. Resolves to false if the request has its outcome with that. */
  async step(lease: Lease, response: Response, run: StepRun): Promise<boolean> {
    const { runtime, committer, lostRequests } = this.parts;
    const { request } = run;
    const name = response.request.callback ?? 'parse';
    let goesOn = false;
    await committer.during(async () => {
      const outputBuffer = this.#outputBuffer(lease, response, request.given);
      outputBuffer.staged = run.staged;
      const watch = lostRequests.watch(name);
      const outputs = this.#outputs(runtime, name, response, response, watch);
      if (!(await this.#gather(lease, outputBuffer, outputs, name, watch, request))) return;
      await outputBuffer.spill();
      run.add(outputBuffer);
      if (runtime.stats.get('items') + run.staged >= (runtime.settings.maxItems ?? Infinity)) runtime.stop('maxItems');
      const error = await this.#reportOnPage(outputBuffer, name, request, response);
      goesOn = !error;
      if (!error) return;
      const failure = keep(request, runtime.settings.incremental ? run.given : outputBuffer.given, error);
      await committer.commit(lease, {
        items: [],
        entries: [],
        ...this.#marks(lease.request, response, run, []),
        failure,
      });
    });
    return goesOn;
  }

  /** Commits what the steps have staged. `last` is the response that ended them. */
  endSteps(lease: Lease, last: Response, run: StepRun): Promise<void> {
    return this.parts.committer.commit(lease, { items: [], entries: [], ...this.#marks(lease.request, last, run, []) });
  }

  /** The counters and records of a page that has been read. */
  #marks(
    request: Request,
    response: Response,
    gave: Parameters<typeof recordVisit>[3],
    links: readonly Request[],
  ): Pick<Outcome, 'counters' | 'records'> {
    const { runtime } = this.parts;
    const counters = ['pages', `pages.${response.cached ? 'cached' : response.rendered ? 'rendered' : 'plain'}`];
    if (request.depth === 0) counters.push('start.succeeded');
    const records =
      runtime.job.durable && !runtime.job.shared ? recordVisit(runtime, request, response, gave, links) : undefined;
    return { counters, records };
  }

  /** What a response's callback gives, with `crawl` in the place of the real one. Nothing is committed. */
  outputsFor(response: Response, crawl: Runtime): AsyncIterable<Request | Item> {
    return this.#outputs(crawl, response.request.callback ?? 'parse', response, response);
  }

  /** Gives a failure to the errback, where there is one. The job keeps the request either way. */
  fail(lease: Lease, failure: Failure, errback: string | undefined): Promise<void> {
    const { committer } = this.parts;
    const { request, response, error } = failure;
    return committer.during(async () => {
      const outputBuffer = this.#outputBuffer(lease, response, request.given);
      if (
        errback &&
        !(await this.#gather(
          lease,
          outputBuffer,
          this.#outputs(this.parts.runtime, errback, failure, response),
          errback,
        ))
      )
        return;
      const batch = await outputBuffer.rest();
      this.#report(outputBuffer, errback ?? 'onError', request);
      const counters = ['failed', `failed.${kindOf(error)}`];
      await committer.commit(
        lease,
        { ...batch, failure: keep(request, outputBuffer.given, error), counters },
        response,
      );
    });
  }

  /** Commits a request that needs none of the spider's code, with those that follow from it. A `fault` keeps it. */
  pass(
    lease: Lease,
    links: readonly Request[],
    counters: string[],
    fault?: Error,
    request = lease.request,
  ): Promise<void> {
    const { runtime, committer, isOffsite } = this.parts;
    const entries = links.flatMap((link) => admitChild(runtime, isOffsite, link, lease.request) ?? []);
    const failure = fault && keep(request, request.given, fault);
    return committer.commit(lease, { items: [], entries, counters, failure });
  }

  #outputBuffer(lease: Lease, response: Response | undefined, given?: readonly string[]): OutputBuffer {
    const { runtime, committer, itemFlow } = this.parts;
    return new OutputBuffer(
      {
        process: (item, digest) => itemFlow.process(item, lease.request, response, digest),
        stage: (batch) => committer.stage(lease, batch, response),
      },
      runtime.job.durable,
      given,
    );
  }

  #outputs(
    runtime: Runtime,
    name: string,
    input: Response | Failure,
    response?: Response,
    watch?: RequestWatch,
  ): AsyncIterable<Request | Item> {
    const { spiderMiddleware } = this.parts;
    const own = outputsOf(() => methodOf(runtime.spider, name)?.call(runtime.spider, input, runtime), `${name}()`);
    let outputs: AsyncIterable<Request | Item> = watch ? noteUse(own, watch) : own;
    if (!response) return outputs;
    for (const wrap of spiderMiddleware) {
      const inner = outputs;
      outputs = outputsOf(() => wrap(inner, response, runtime), 'A spider middleware');
    }
    return outputs;
  }

  /** Resolves to the first of the requests that were given, or to `undefined` when the outcome is left to a later run. */
  async #gather(
    lease: Lease,
    outputBuffer: OutputBuffer,
    outputs: AsyncIterable<Request | Item>,
    name: string,
    watch?: RequestWatch,
    request = lease.request,
  ): Promise<Request[] | undefined> {
    const { runtime, watchdog, isOffsite, isStopping } = this.parts;
    const iterator = outputs[Symbol.asyncIterator]();
    const links: Request[] = [];
    const what = `${name}()`;
    const { maxItems = Infinity } = runtime.settings;
    const fills = (): boolean => runtime.stats.get('items') + outputBuffer.staged >= maxItems;
    let cutAt = Infinity;
    let cut = false;
    try {
      while (!cut) {
        const { done, value } = await watchdog.watch(iterator.next(), what);
        if (done) break;
        if (!isRequest(value)) outputBuffer.addItem(value);
        else {
          const entry = admitChild(runtime, isOffsite, value, lease.request);
          if (entry) outputBuffer.addEntry(entry);
          if (entry && links.length <= MAX_LINKS_KEPT) links.push(value);
        }
        if (!outputBuffer.isFull) continue;
        await outputBuffer.spill();
        // A callback that never waits would otherwise keep timers and signals from being heard.
        await new Promise(setImmediate);
        runtime.signal.throwIfAborted();
        if (fills()) runtime.stop('maxItems');
        if (isStopping()) cutAt = Math.min(cutAt, performance.now() + GRACE);
        cut = runtime.stats.get('items') >= maxItems || performance.now() > cutAt;
      }
    } catch (error) {
      outputBuffer.errors.push(toError(error));
    } finally {
      watch?.end();
      iterator.return?.().catch(() => {});
    }
    if (!cut) return links;
    this.#report(outputBuffer, name, request);
    // The feeds are owed items that only this callback has. They are committed, and the request is queued for the rest.
    if (fills() && runtime.stats.get('items') < maxItems) {
      await this.parts.committer.commit(lease, {
        items: [],
        entries: [{ request: { ...request, given: outputBuffer.given } }],
      });
    }
    return undefined;
  }

  /** Reports a callback's errors, with the evidence of its page. Resolves to the first. */
  async #reportOnPage(
    outputBuffer: OutputBuffer,
    name: string,
    request: Request,
    response: Response,
  ): Promise<Error | undefined> {
    const { runtime } = this.parts;
    const errors = this.#report(outputBuffer, name, request);
    if (!errors[0]) return undefined;
    const failure: Failure = { request, error: errors[0], response };
    await runtime.keepEvidence?.(failure);
    const { evidence } = failure;
    for (const error of errors)
      listProblem(runtime, { kind: 'callback', url: request.url, message: error.message, error, evidence });
    return failure.error;
  }

  #report(outputBuffer: OutputBuffer, name: string, request: Request): Error[] {
    const { runtime } = this.parts;
    runtime.signal.throwIfAborted();
    const fatal = outputBuffer.errors.find((error) => error instanceof FatalError);
    if (fatal) throw fatal;
    const errors = this.parts.cutShort.sift(outputBuffer.errors, request);
    for (const error of errors)
      runtime.fail(
        error,
        `While ${name}() read ${request.url}${request.step === undefined ? '' : ` (step ${request.step})`}`,
      );
    return errors;
  }
}

async function* noteUse(outputs: AsyncGenerator<Request | Item>, watch: RequestWatch): AsyncGenerator<Request | Item> {
  try {
    for (;;) {
      const { done, value } = await watch.run(() => outputs.next());
      if (done) return;
      if (isRequest(value)) watch.used(value);
      yield value;
    }
  } finally {
    await outputs.return(undefined);
  }
}

/** The request as `retryFailed` will send it: with all its tries anew, and not to give the same items twice. */
function keep(request: Request, given: string[] | undefined, error: Error): { request: Request; error: string } {
  return { request: { ...untried(request), given }, error: error.message };
}

function kindOf(error: Error & { status?: number; fault?: string }): string {
  if (error.name === 'SignedOutError') return 'signedOut';
  return error.name === 'ActionError' ? 'action' : String(error.status ?? error.fault ?? 'error');
}
