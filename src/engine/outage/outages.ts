import { hostOf } from '../../core/fingerprint.js';
import { isPage, type Request } from '../../core/request.js';
import type { Runtime } from '../../core/runtime.js';
import type { Trouble } from '../../core/sending.js';
import { unlessAborted } from '../../util/deadline.js';
import { type Deferred, deferred } from '../../util/deferred.js';
import { LruMap } from '../../util/lru-map.js';
import type { Throttle } from '../throttle.js';
import { GoodAnswers } from './good-answers.js';
import { Pauses } from './pauses.js';

const MAX_HOSTS = 10_000;
/** After this many failures in a row, a URL that answered well is asked for again. */
const RUN = 5;
/** This many new pages in a row pause their host even if that URL answers, since a cache may stand before it. */
const LONG_RUN = 20;
/** A 429 for this many URLs is a rate limit, whatever good answers lie between them. */
const RATE_LIMITED = 3;
/** This many URLs that begin to fail together may have met an outage that was over before a probe could see it. */
const TOGETHER = 3;
const MAX_URLS = 1000;
/** A page that brings its site down each time must end somewhere. */
const MAX_PAUSES_CAUSED = 10;
/**
 * A page may lack nothing for a request of its own that fails, and may fail so each time. So a host has this many
 * retries for such pages. A retry that helps earns one back, any other page a tenth, and a pause all.
 */
const DATA_RETRIES = 20;
/** The least and the most that a last try's failure waits for another request's answer, before a probe is spent on it. */
const WAIT_FOR_OTHERS = { least: 250, most: 5000 };

interface Health {
  good: GoodAnswers;
  /** The failures since the last answer: when they began, how many, and how many were a page's first try. */
  run?: { since: number; length: number; newPages: number };
  /** The URLs whose first try has failed since the host was last seen to answer. */
  failing: Set<string>;
  /** The URLs that have had one more try for failing together with others. */
  spared: Set<string>;
  /** The URLs that got a 429 since the last pause. */
  limited: Set<string>;
  /** Last tries that have failed, and wait to learn whose fault that was. */
  undecided: Map<Deferred, number>;
  timer?: NodeJS.Timeout;
  checking?: Promise<void>;
  /** How many of `DATA_RETRIES` are spent. */
  dataRetries: number;
  answeredAt: number;
  latency: number;
  resumedAt: number;
}

/** One try that failed. Times are by `performance.now()`. */
export interface FailedTry extends Trouble {
  request: Request;
  sentAt: number;
  /** Unless its host is at fault, the request has now failed for good. */
  isLast: boolean;
  /** Only a request of the page's own has failed, and its actions have not. */
  isUsable: boolean;
}

/** Tells a host that is failing from pages that are bad, and has the former paused. */
export class Outages {
  readonly pauses: Pauses;
  readonly #hosts = new LruMap<Health>(MAX_HOSTS);
  #closed: boolean;

  /** `probe` sends a request, paused host or not, and tells whether it was answered. */
  constructor(
    private readonly runtime: Runtime,
    throttle: Throttle,
    private readonly probe: (request: Request) => Promise<boolean>,
  ) {
    this.#closed = runtime.settings.maxOutage === 0;
    this.pauses = new Pauses(runtime, throttle, (host) => {
      const health = this.#healthOf(host);
      Object.assign(health, { run: undefined, failing: new Set(), dataRetries: 0, resumedAt: performance.now() });
      health.limited.clear();
      health.spared.clear();
    });
  }

  /** The host has answered with a status that is no trouble. It tells only of the time since the request went out. */
  async answered(request: Request, status: number, sentAt: number, gotData: boolean): Promise<void> {
    if (this.#closed) return;
    const host = hostOf(request.url);
    const health = this.#healthOf(host);
    const pause = this.pauses.of(host);
    if (pause && sentAt > pause.since) this.pauses.resume(host);
    if (health.run && sentAt > health.run.since) Object.assign(health, { run: undefined, failing: new Set() });
    health.answeredAt = performance.now();
    health.latency = health.answeredAt - sentAt;
    decide(health, sentAt);
    if (gotData) health.dataRetries = Math.max(0, health.dataRetries - (request.tries ? 1 : 0.1));
    if (status < 400) await health.good.add(request, gotData);
  }

  /** Whether a page of this host has got all the data that it asked for, in any run. */
  async servesData({ url }: Request): Promise<boolean> {
    const { good } = this.#healthOf(hostOf(url));
    if (!good.hasData) await good.load();
    return good.hasData;
  }

  /** Tells whether a page that has lost some of its data may be tried again for that. */
  spendDataRetry({ url }: Request): boolean {
    const health = this.#healthOf(hostOf(url));
    if (health.dataRetries >= DATA_RETRIES) return false;
    health.dataRetries++;
    return true;
  }

  /** Resolves to the request, to be sent again at no cost to its retries, if its host is at fault. */
  async failed(failure: FailedTry, giveUp: AbortSignal): Promise<Request | undefined> {
    if (this.#closed) return undefined;
    const { request, sentAt, reason } = failure;
    const host = hostOf(request.url);
    const health = this.#healthOf(host);
    const isExcused = (): boolean => this.pauses.of(host) !== undefined || sentAt < health.resumedAt;
    if (!health.good.page) await health.good.load();
    if (!isExcused() && (health.good.page || health.good.file)) {
      this.#count(host, health, failure);
      const { failing, spared } = health;
      if (failure.isLast && !isExcused()) await unlessAborted(giveUp, this.#undecided(host, health, failure));
      const mayBeSpared = failing.size >= TOGETHER && failing.has(request.url) && spared.size < MAX_URLS;
      if (failure.isLast && !isExcused() && mayBeSpared && !spared.has(request.url)) {
        spared.add(request.url);
        return { ...request, tries: { outage: 0, ...request.tries }, notBefore: undefined };
      }
    }
    const wasProbe = sentAt > (this.pauses.of(host)?.since ?? Infinity);
    // Under a rate limit some request has to be the one too many, which is no fault while others get through.
    const wasUnlucky = reason === '429' && health.answeredAt > health.resumedAt;
    const outage = (request.tries?.outage ?? 0) + Number(!wasProbe && !wasUnlucky);
    if (!isExcused() || outage > MAX_PAUSES_CAUSED) return undefined;
    return { ...request, tries: { ...request.tries, download: undefined, outage }, notBefore: undefined };
  }

  /** Gives a request back the retries that it used before its host's last pause. */
  refund(request: Request): Request {
    const { tries, notBefore = Infinity } = request;
    const resumedAt = tries?.download && this.#hosts.get(hostOf(request.url))?.resumedAt;
    if (!resumedAt || notBefore > Date.now() - (performance.now() - resumedAt)) return request;
    return { ...request, tries: { outage: 0, ...tries, download: undefined } };
  }

  close(): Promise<void> {
    this.#closed = true;
    for (const health of this.#hosts.values()) decide(health);
    return this.pauses.close();
  }

  #count(host: string, health: Health, failure: FailedTry): void {
    const { request, reason, asked, isLast, isUsable } = failure;
    const { good, limited } = health;
    health.run ??= { since: performance.now(), length: 0, newPages: 0 };
    const { run } = health;
    run.length++;
    if (!request.tries?.download && health.failing.size < MAX_URLS) health.failing.add(request.url);
    if (isUsable) run.newPages = 0;
    else if (isPage(request) && !request.tries && good.page && !good.hasBadRun) run.newPages++;
    if (reason === '429' && limited.size < RATE_LIMITED) limited.add(request.url);
    const isLimited = limited.size >= RATE_LIMITED || (reason === '429' && isLast && health.resumedAt > 0);
    // Pages that give these answers whenever they are asked get no further pause until another request has succeeded.
    const asksToWait =
      (isLimited || asked > this.runtime.settings.maxRetryDelay) && health.answeredAt > health.resumedAt;
    if (asksToWait || (run.length >= RUN && !good.probeFor(request))) this.#pause(host, health, failure);
    else if (run.newPages >= LONG_RUN) this.#pauseForBadRun(host, health, failure);
    else if (run.length === RUN) this.#check(host, health, failure);
  }

  /** Resolves when a later request has been answered, or a probe has, or the host is paused. */
  #undecided(host: string, health: Health, failure: FailedTry): Promise<void> {
    const decision = deferred();
    health.undecided.set(decision, performance.now());
    clearTimeout(health.timer);
    health.timer = setTimeout(
      async () => {
        await health.checking;
        const began = performance.now();
        if (health.undecided.size > 0) await this.#check(host, health, failure);
        decide(health, began);
      },
      Math.min(Math.max(2 * health.latency, WAIT_FOR_OTHERS.least), WAIT_FOR_OTHERS.most),
    ).unref();
    return decision.promise;
  }

  /** Pauses the host unless a URL that it served well still answers. */
  #check(host: string, health: Health, failure: FailedTry): Promise<void> | undefined {
    const known = health.good.probeFor(failure.request);
    if (!known) return undefined;
    health.checking ??= this.probe(known).then((isUp) => {
      health.checking = undefined;
      if (isUp) health.failing = new Set();
      else this.#pause(host, health, failure);
    });
    return health.checking;
  }

  #pause(host: string, health: Health, { request, reason, asked }: FailedTry): void {
    if (this.#closed) return;
    const known = health.good.probeFor(request);
    const shouldGiveUp = (): Promise<boolean> => health.good.save().then(() => true);
    this.pauses.begin(host, { reason, asked, shouldGiveUp, probe: known && (() => this.probe(known)) });
    decide(health);
  }

  /**
   * Only a waiting page can end this pause. If none does while the known URL answers, the pages may be bad for good:
   * a job is left one more run to get them, and after that they fail like any others.
   */
  #pauseForBadRun(host: string, health: Health, { request, reason, asked }: FailedTry): void {
    const { good } = health;
    const shouldGiveUp = async (): Promise<boolean> => {
      const known = good.probeFor(request);
      good.hasBadRun = known !== undefined && (await this.probe(known));
      await good.save();
      return !good.hasBadRun || this.runtime.job.durable;
    };
    this.pauses.begin(host, { reason, asked, shouldGiveUp });
    decide(health);
  }

  #healthOf(host: string): Health {
    return this.#hosts.obtain(host, () => ({
      good: new GoodAnswers(host, this.runtime),
      ...{ limited: new Set(), failing: new Set(), spared: new Set() },
      ...{ undecided: new Map(), dataRetries: 0, answeredAt: 0, latency: 0, resumedAt: 0 },
    }));
  }
}

/** Lets the failures from before `time` go on. */
function decide({ undecided }: Health, time = Infinity): void {
  for (const [decision, failedAt] of undecided) {
    if (failedAt > time) return;
    undecided.delete(decision);
    decision.resolve();
  }
}
