import { setTimeout as sleep } from 'node:timers/promises';
import type { Crawl, Middleware } from '../core/crawl.js';
import { unlessAborted } from '../core/deadline.js';
import type { Downloader, Series } from '../core/download.js';
import { DownloadError } from '../core/errors.js';
import { hostOf } from '../core/fingerprint.js';
import type { Fleet } from '../core/frontier.js';
import { hasSetUp, isRequest, type Request } from '../core/request.js';
import type { Response } from '../core/response.js';
import type { Runtime } from '../core/runtime.js';
import { nextDelay } from './auto-throttle.js';
import { runChain } from './chain.js';
import type { Slot, Throttle } from './throttle.js';
import type { Watchdog } from './watchdog.js';

/** How often the middleware may answer one `crawl.fetch` with another request, beyond its retries. */
const MAX_REPLACEMENTS = 50;

/** A request's slot, and what ends its waits for the host. */
interface Place {
  slot: Slot;
  giveUp: AbortSignal;
  series?: Series;
}

/** Whether the request goes to the browser. */
export const needsBrowser = (request: Request, settings: Runtime['settings']): boolean =>
  (request.render ?? (request.actions?.length || hasSetUp(request) ? true : settings.render)) !== false;

/** Takes a request through the throttle and the middleware to a downloader. */
export class Fetcher {
  /** What middleware gets as `crawl`. It already holds a slot, so its own `fetch` must not wait for another. */
  readonly #insider: Crawl;

  constructor(
    private readonly runtime: Runtime,
    private readonly throttle: Throttle,
    private readonly watchdog: Watchdog,
    private readonly chain: readonly Middleware[],
    private readonly downloader: Pick<Downloader, 'download'>,
    private readonly stopping: AbortSignal,
    private readonly fleet?: Fleet,
  ) {
    const fetch = (request: Request): Promise<Response> => this.#toTheEnd(request, (next) => this.#send(next));
    this.#insider = Object.create(runtime, { fetch: { value: fetch } });
  }

  /**
   * One try of a queued request. A request comes back when the middleware wants that one sent instead, as for a retry.
   * It rejects with `NotSent` if the crawl stops while it waits for its host.
   */
  attempt(request: Request, series?: Series): Promise<Response | Request> {
    return this.#throttled(request, this.stopping, series);
  }

  /** Waits as long as the request's host is to be left alone between two requests. */
  pause({ url }: Request): Promise<void> {
    return sleep(this.throttle.delayOf(hostOf(url)), undefined, { signal: this.runtime.signal });
  }

  /** All the tries that it takes. */
  fetch(request: Request): Promise<Response> {
    return this.watchdog.excuse(
      unlessAborted(
        this.runtime.signal,
        this.#toTheEnd(request, (next) => this.#throttled(next, this.runtime.signal)),
      ),
    );
  }

  async #throttled(request: Request, giveUp: AbortSignal, series?: Series): Promise<Response | Request> {
    const slot = await this.throttle.acquire(hostOf(request.url), giveUp);
    try {
      this.runtime.signal.throwIfAborted();
      return await this.#send(request, { slot, giveUp, series });
    } finally {
      slot.release();
    }
  }

  async #toTheEnd(first: Request, attempt: (request: Request) => Promise<Response | Request>): Promise<Response> {
    if (!isRequest(first)) throw new TypeError('crawl.fetch takes a request: crawl.fetch(request(url)).');
    let request = first;
    for (let left = MAX_REPLACEMENTS + (first.retries ?? this.runtime.settings.retries); left > 0; left--) {
      const result = await attempt(request);
      if (!isRequest(result)) return result;
      request = result;
      const wait = (request.notBefore ?? 0) - Date.now();
      if (wait > 0) await sleep(wait, undefined, { signal: this.runtime.signal });
    }
    throw new DownloadError('redirect', first.url, 'the middleware keeps answering with another request');
  }

  async #send(request: Request, place?: Place): Promise<Response | Request> {
    const { settings } = this.runtime;
    const render = needsBrowser(request, settings);
    const actions = render ? (request.actions ?? settings.actions) : undefined;
    const resolved = { ...request, headers: { ...request.headers }, render, actions };
    const running = runChain(this.chain, resolved, this.#insider, (final) => this.#download(final, place));
    const result = await this.watchdog.watch(running, 'A middleware');
    // Links inherit `render` from their page's request, and a retry is that request again: both need it as it was given.
    const sent = isRequest(result) ? result : result.request;
    if (sent.render === render && sent.meta === request.meta) sent.render = request.render;
    return result;
  }

  async #download(request: Request, place?: Place): Promise<Response> {
    const { stats, settings } = this.runtime;
    const host = hostOf(request.url);
    const turn = await this.watchdog.excuse(place?.slot.turn());
    let shared: Awaited<ReturnType<Fleet['acquire']>> | undefined;
    let gone = false;
    const sent = (): void => {
      if (gone) return;
      gone = true;
      turn?.();
      shared?.sent();
    };
    try {
      if (place && this.fleet) {
        const limits = () => ({ concurrency: settings.concurrencyPerHost, delay: this.throttle.delayOf(host) });
        shared = await this.watchdog.excuse(this.fleet.acquire(host, limits, place.giveUp));
      }
      stats.tally('requests', request.render ? 'rendered' : 'plain');
      const response = await this.watchdog.excuse(this.downloader.download(request, sent, place?.series));
      stats.tally('responses', response.status);
      if (settings.autoThrottle.enabled) {
        this.throttle.slow(
          host,
          'auto',
          nextDelay(this.throttle.delayOf(host, 'auto'), response, settings.autoThrottle),
        );
      }
      return response;
    } finally {
      sent();
      shared?.release();
    }
  }
}
