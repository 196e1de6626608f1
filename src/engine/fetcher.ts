import { setTimeout as sleep } from 'node:timers/promises';
import type { ActionResult } from '../core/action.js';
import type { Crawl, Middleware } from '../core/crawl.js';
import type { Downloader, Series } from '../core/download.js';
import { DownloadError, NotSent } from '../core/errors.js';
import { hostOf } from '../core/fingerprint.js';
import type { Fleet } from '../core/frontier.js';
import { sentPassword } from '../core/password.js';
import { hasSetUp, isRequest, type Request } from '../core/request.js';
import { type Response, release } from '../core/response.js';
import type { Runtime } from '../core/runtime.js';
import { isIdempotent, SENDING, type Sending, type Trouble } from '../core/sending.js';
import { unlessAborted } from '../util/deadline.js';
import { nextDelay } from './auto-throttle.js';
import { runChain } from './chain.js';
import type { Lifecycle } from './lifecycle.js';
import { Outages } from './outage/outages.js';
import {
  type LostData,
  lostDataIn,
  neverArrived,
  reportLostData,
  troubleFrom,
  troubleIn,
  wasRefused,
} from './outage/trouble.js';
import type { Slot, Throttle } from './throttle.js';
import type { Watchdog } from './watchdog.js';

/** How often the middleware may answer one `crawl.fetch` with another request, beyond its retries. */
const MAX_REPLACEMENTS = 50;
const PAUSE_POLL = 200;

/** One try within the throttle: its slot, what ends its waits for the host, and what its last download found. */
interface Place {
  slot: Slot;
  giveUp: AbortSignal;
  series?: Series;
  sentAt: number;
  /** It sent a POST or a password, which an outage is no reason to send again. */
  posted?: boolean;
  status?: number;
  trouble?: Trouble;
  /** Set where that is the trouble. */
  lostData?: LostData;
  gotData?: boolean;
}

/** What the middleware made of a try. */
type Tried = Place & ({ result: Response | Request } | { error: unknown });

/** A request that had a slot goes back to wait for another, since the crawl or its host has been paused. */
class Held extends NotSent {}

/** Whether the request goes to the browser. */
export const needsBrowser = (request: Request, settings: Runtime['settings']): boolean =>
  request.handler
    ? request.handler === 'browser'
    : (request.render ?? (request.actions?.length || hasSetUp(request) ? true : settings.render)) !== false;

/** Takes a request through the throttle and the middleware to a downloader. */
export class Fetcher {
  readonly outages: Outages;
  /** Queued requests that have been taken, and wait for a slot. */
  waiting = 0;
  /** Ends the waits of `fetch`. The engine sets it while it crawls, so a stop does not hold what `close()` fetches. */
  holding: AbortSignal;
  readonly #runtime: Runtime;
  readonly #throttle: Throttle;
  /** What middleware gets as `crawl`. It already holds a slot, so its own `fetch` must not wait for another. */
  readonly #insider: Crawl;

  constructor(
    private readonly life: Lifecycle,
    private readonly watchdog: Watchdog,
    private readonly chain: readonly Middleware[],
    private readonly downloader: Pick<Downloader, 'download'>,
    private readonly fleet?: Fleet,
  ) {
    const { runtime, throttle } = life;
    [this.#runtime, this.#throttle, this.holding] = [runtime, throttle, runtime.signal];
    this.outages = new Outages(runtime, throttle, (request) => this.#probe(request));
    const fetch = (request: Request): Promise<Response> => this.#toTheEnd(request, (next) => this.#send(next));
    this.#insider = Object.create(runtime, { fetch: { value: fetch } });
  }

  /**
   * One try of a queued request. A request comes back when it is to be sent in this one's place, as for a retry.
   * It rejects with `NotSent` if the crawl stops, or its host is given up, before it has gone out.
   */
  async attempt(given: Request, series?: Series): Promise<Response | Request> {
    const request = this.outages.refund(given);
    const tried = await this.#throttled(request, this.life.stopping, 'queued', series);
    return (await this.#excuse(request, tried)) ?? resultOf(tried);
  }

  /** Waits out the host's delay and a pause of the crawl, for a page that has a slot. At a stop it rejects. */
  async pause({ url }: Request): Promise<void> {
    const { stopping } = this.life;
    const wait = (ms: number): Promise<void> =>
      sleep(ms, undefined, { signal: stopping }).catch(() => stopping.throwIfAborted());
    await wait(this.#throttle.delayOf(hostOf(url)));
    while (this.#throttle.paused) await wait(PAUSE_POLL).finally(this.#throttle.rest(hostOf(url)));
  }

  /** All the tries that it takes. It waits out a pause of its host. */
  fetch(first: Request): Promise<Response> {
    const { holding } = this;
    const attempt = async (given: Request): Promise<Response | Request> => {
      for (let request = this.outages.refund(given); ; ) {
        const tried = await this.#throttled(request, holding);
        const again = await this.#excuse(request, tried);
        if (!again) return resultOf(tried);
        request = again;
      }
    };
    return this.watchdog.excuse(unlessAborted(this.#runtime.signal, this.#toTheEnd(first, attempt, holding)));
  }

  /** The request, to send again, if its try failed through its host's fault. */
  async #excuse(request: Request, tried: Tried): Promise<Request | undefined> {
    const { trouble, sentAt, lostData } = tried;
    // A site may refuse plain HTTP, and serve the browser.
    if (!trouble || request.tentative) return undefined;
    const isLast = !('result' in tried && isRequest(tried.result));
    const mayRepeat = !tried.posted || Boolean(request.retries);
    const isUsable = lostData?.isUsable ?? false;
    // A usable page that was not worth a retry is not worth a probe either.
    const waits = isLast && mayRepeat && (!isUsable || Boolean(request.tries?.download));
    const failure = { ...trouble, request, sentAt, isUsable, isLast: waits };
    const again = await this.watchdog.excuse(this.outages.failed(failure, this.holding));
    if (!again || !mayRepeat) {
      if (lostData && isUsable && isLast) reportLostData(this.#runtime, request, lostData);
      return undefined;
    }
    if ('result' in tried && !isRequest(tried.result)) release(tried.result);
    return again;
  }

  /** Whether a host answers a request that it has served before. One that could not be sent raises no alarm. */
  async #probe(request: Request): Promise<boolean> {
    const tried = await this.#throttled(request, this.holding, 'probe').catch(() => undefined);
    return !tried?.trouble;
  }

  async #throttled(request: Request, giveUp: AbortSignal, kind?: 'queued' | 'probe', series?: Series): Promise<Tried> {
    for (;;) {
      const counted = Number(kind === 'queued');
      this.waiting += counted;
      const slot = await this.#throttle.acquire(hostOf(request.url), giveUp, kind === 'probe').finally(() => {
        this.waiting -= counted;
      });
      const place: Place = { slot, giveUp, series, sentAt: performance.now() };
      try {
        this.#runtime.signal.throwIfAborted();
        const result = await this.#send(request, place);
        if (place.status !== undefined && !place.trouble && kind !== 'probe')
          await this.outages.answered(request, place.status, place.sentAt, place.gotData ?? false);
        // A middleware may have answered in the place of a download that failed.
        const isMended = !isRequest(result) && result.status < 400 && !place.lostData;
        return { ...place, result, trouble: isMended ? undefined : place.trouble };
      } catch (error) {
        if (error instanceof Held) continue;
        if (error instanceof NotSent) throw error;
        return { ...place, error, trouble: troubleFrom(error) ?? place.trouble };
      } finally {
        slot.release();
      }
    }
  }

  async #toTheEnd(
    first: Request,
    attempt: (request: Request) => Promise<Response | Request>,
    giveUp = this.#runtime.signal,
  ): Promise<Response> {
    if (!isRequest(first)) throw new TypeError('crawl.fetch takes a request: crawl.fetch(request(url)).');
    let request = first;
    for (let left = MAX_REPLACEMENTS + (first.retries ?? this.#runtime.settings.retries); left > 0; left--) {
      const result = await attempt(request);
      if (!isRequest(result)) return result;
      request = result;
      const wait = (request.notBefore ?? 0) - Date.now();
      if (wait > 0) await sleep(wait, undefined, { signal: giveUp }).catch(() => giveUp.throwIfAborted());
    }
    throw new DownloadError('redirect', first.url, 'the middleware keeps answering with another request');
  }

  async #send(request: Request, place?: Place): Promise<Response | Request> {
    const { settings } = this.#runtime;
    const render = needsBrowser(request, settings);
    const actions = render ? (request.actions ?? settings.actions) : undefined;
    const series = place?.series;
    const check = (): void => {
      // To begin the try anew would send its POST again.
      if (!place || sending.posts > 0) return;
      place.giveUp.throwIfAborted();
      if (place.slot.isHeld()) throw new Held('The crawl or the host is paused.');
    };
    // An open page goes on counting its POSTs where it began.
    const sending: Sending = Object.assign((series?.page?.isWaiting && series.sending) || { posts: 0 }, { check });
    if (series) series.sending = sending;
    const resolved = { ...request, headers: { ...request.headers }, render, actions, [SENDING]: sending };
    const download = (final: Request): Promise<Response> => this.#download(final, sending, place);
    const result = await this.watchdog.watch(runChain(this.chain, resolved, this.#insider, download), 'A middleware');
    // Links inherit `render` from their page's request, and a retry is that request again: both need it as it was given.
    const sent = isRequest(result) ? result : result.request;
    if (sent.render === render && sent.meta === request.meta) sent.render = request.render;
    delete sent[SENDING];
    return result;
  }

  /** What a response tells of its host. */
  async #assess(response: Response, sending: Sending): Promise<Partial<Place>> {
    const { request, status } = response;
    const { data } = sending;
    const gotData = data?.answered && data.failures.size === 0;
    const lost = lostDataIn(response, sending);
    // Where no page gets all that it asks for, a failure tells nothing.
    const lostData = lost && (await this.outages.servesData(request)) ? lost : undefined;
    if (lostData?.isUsable && this.outages.spendDataRetry(request)) sending.lostData = lostData;
    return { status, gotData, lostData, trouble: troubleIn(response, this.#runtime.settings) ?? lostData };
  }

  async #download(request: Request, sending: Sending, place?: Place): Promise<Response> {
    const { stats, settings } = this.#runtime;
    const throttle = this.#throttle;
    const host = hostOf(request.url);
    const turn = await this.watchdog.excuse(place?.slot.turn());
    let shared: Awaited<ReturnType<Fleet['acquire']>> | undefined;
    let gone = false;
    let posts = 0;
    let results: readonly ActionResult[] | undefined;
    const leaveLine = (): void => {
      if (gone) return;
      gone = true;
      turn?.();
      shared?.sent();
    };
    const onSend = (): void => {
      if (gone) return;
      leaveLine();
      stats.tally('requests', request.render ? 'rendered' : 'plain');
      if (place) place.sentAt = performance.now();
      posts = Number(!isIdempotent(request.method));
      sending.posts += posts;
    };
    try {
      if (place && this.fleet) {
        const limits = () => ({ concurrency: settings.concurrencyPerHost, delay: throttle.delayOf(host) });
        shared = await this.watchdog.excuse(this.fleet.acquire(host, limits, place.giveUp));
      }
      sending.check();
      sending.lostData = undefined;
      sending.data = request.render ? { answered: false, failures: new Map() } : undefined;
      const response = await this.watchdog.excuse(
        this.downloader.download(request, onSend, place?.series, this.#insider),
      );
      onSend();
      results = response.actions;
      if (wasRefused(response)) sending.posts -= posts;
      if (place) Object.assign(place, await this.#assess(response, sending));
      stats.tally('responses', response.status);
      if (settings.autoThrottle.enabled)
        throttle.slow(host, 'auto', nextDelay(throttle.delayOf(host, 'auto'), response, settings.autoThrottle));
      return response;
    } catch (error) {
      if (error instanceof DownloadError) results = error.results;
      if (neverArrived(error, request)) sending.posts -= posts;
      if (place) Object.assign(place, { status: undefined, trouble: troubleFrom(error), lostData: undefined });
      throw error;
    } finally {
      if (place) place.posted = sending.posts > 0 || sentPassword(results ?? []);
      leaveLine();
      shared?.release();
    }
  }
}

function resultOf(tried: Tried): Response | Request {
  if ('error' in tried) throw tried.error;
  return tried.result;
}
