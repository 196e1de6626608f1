import { toError } from '../core/errors.js';
import type { Frontier, Lease, QueueSize } from '../core/frontier.js';
import type { Runtime } from '../core/runtime.js';
import { type Deferred, deferred } from '../util/deferred.js';
import type { Limits } from './limits.js';
import type { StartReader } from './start-reader.js';
import type { Throttle } from './throttle.js';

export interface LoopParts {
  runtime: Runtime;
  frontier: Frontier;
  throttle: Throttle;
  start: StartReader;
  limits: Limits;
  /** Takes a lease to its outcome. */
  work(lease: Lease): Promise<void>;
  /** Whether nothing else may be in flight beside this one. */
  goesAlone(lease: Lease): boolean;
  /** The hosts whose requests are left to a later run. */
  givenUp(): string[];
  isStopping(): boolean;
  /** Hears of a fault that ends the crawl. */
  halt(error: Error): void;
}

/** Counting a host's queue takes a pass over the job, so it is done only this often. */
const RECOUNT_KEPT = 1000;

/** Hands queued requests out while there is room, until none is left or the crawl stops. */
export class Loop {
  size: QueueSize = { queued: 0, leased: 0 };
  /** Requests between being taken and being committed. */
  active = 0;
  #woken = false;
  #asleep?: Deferred;
  #starved = false;
  readonly #activeAt = new Map<string, number>();
  /** A lease that goes alone, from when it is taken until it has its outcome. */
  #alone?: { lease: Lease; began: boolean };
  #kept = { count: 0, at: -Infinity };

  constructor(private readonly parts: LoopParts) {}

  /** Something has changed that may let another request go. */
  readonly wake = (): void => {
    this.#woken = true;
    this.#asleep?.resolve();
  };

  tick(): void {
    if (this.#starved) this.parts.start.widen();
    this.wake();
  }

  /** The crawl does not end before `work` has. */
  include(work: Promise<void>): void {
    this.active++;
    work
      .catch((error) => this.parts.halt(toError(error)))
      .finally(() => {
        this.active--;
        this.wake();
      });
  }

  async run(): Promise<void> {
    const { runtime, frontier, throttle, start, limits, isStopping, halt } = this.parts;
    let breathed = performance.now();
    while (!runtime.signal.aborted) {
      this.#woken = false;
      limits.check();
      if (isStopping()) {
        if (this.active === 0) return;
      } else if (throttle.paused) this.size = await frontier.size();
      else {
        const allRead = start.done && !start.reading && this.active === 0;
        await this.#dispatch();
        this.size = await frontier.size();
        const open = this.size.queued + this.size.leased;
        const kept = await this.#countKept();
        if (allRead && (open === 0 || (kept === open && (await this.#onlyKeptAreLeft())))) return;
        start.read(Math.max(0, this.size.queued - kept), this.#onStartAdded).catch((error) => halt(toError(error)));
      }
      if (!this.#woken) await this.#sleep();
      // Answers from a cache or a middleware come without any I/O, and would keep timers and signals from being heard.
      if (performance.now() - breathed > 50) {
        await new Promise(setImmediate);
        breathed = performance.now();
      }
    }
  }

  readonly #onStartAdded = (): boolean => {
    this.wake();
    return !this.parts.isStopping();
  };

  async #dispatch(): Promise<void> {
    const { frontier, throttle, limits, goesAlone, isStopping } = this.parts;
    this.#starved = false;
    while (!this.#alone && throttle.hasRoom && limits.allowsAnother(this.active) && !isStopping()) {
      const lease = await frontier.take(throttle.isBlocked ? this.#loadWhileBlocked : throttle.load);
      this.#starved = !lease;
      if (!lease) return;
      if (goesAlone(lease)) this.#alone = { lease, began: false };
      else this.#begin(lease);
    }
    if (this.#alone?.began !== false || this.active > 0) return;
    this.#alone.began = true;
    this.#begin(this.#alone.lease);
  }

  /** Pages that wait for images from a paused host must leave room for other hosts' pages. */
  readonly #loadWhileBlocked = (host: string): number | undefined => {
    const { runtime, throttle } = this.parts;
    return (this.#activeAt.get(host) ?? 0) < runtime.settings.concurrency ? throttle.load(host) : undefined;
  };

  #begin(lease: Lease): void {
    const count = (by: number): void => {
      const now = (this.#activeAt.get(lease.host) ?? 0) + by;
      if (now > 0) this.#activeAt.set(lease.host, now);
      else this.#activeAt.delete(lease.host);
    };
    count(1);
    this.include(
      this.parts.work(lease).finally(() => {
        count(-1);
        if (this.#alone?.lease === lease) this.#alone = undefined;
      }),
    );
  }

  /** About how many requests are for hosts that are given up. */
  async #countKept(): Promise<number> {
    if (!this.#starved || performance.now() - this.#kept.at < RECOUNT_KEPT) return this.#kept.count;
    const hosts = this.parts.givenUp();
    if (hosts.length > 0) this.#kept = { count: await this.parts.frontier.openAt(hosts), at: performance.now() };
    return this.#kept.count;
  }

  async #onlyKeptAreLeft(): Promise<boolean> {
    const { frontier, givenUp } = this.parts;
    const kept = await frontier.openAt(givenUp());
    const { queued, leased } = await frontier.size();
    return this.active === 0 && queued + leased === kept;
  }

  async #sleep(): Promise<void> {
    const wait = (this.size.nextDue ?? 0) - Date.now();
    const timer = wait > 0 && wait < 1000 ? setTimeout(this.wake, wait + 1) : undefined;
    this.#asleep = deferred();
    await this.#asleep.promise;
    this.#asleep = undefined;
    clearTimeout(timer);
  }
}
