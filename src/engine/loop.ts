import { type Deferred, deferred } from '../core/deferred.js';
import { toError } from '../core/errors.js';
import type { Frontier, Lease, QueueSize } from '../core/frontier.js';
import type { Runtime } from '../core/runtime.js';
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
  isStopping(): boolean;
  /** Hears of a fault that ends the crawl. */
  halt(error: Error): void;
}

/** Hands queued requests out while there is room, until none is left or the crawl stops. */
export class Loop {
  paused = false;
  size: QueueSize = { queued: 0, leased: 0 };
  /** Requests between being taken and being committed. */
  active = 0;
  #woken = false;
  #asleep?: Deferred;
  #starved = false;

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

  async run(): Promise<void> {
    const { runtime, frontier, start, limits, isStopping, halt } = this.parts;
    let breathed = performance.now();
    while (!runtime.signal.aborted) {
      this.#woken = false;
      limits.check();
      if (isStopping()) {
        if (this.active === 0) return;
      } else if (!this.paused) {
        const allRead = start.done && !start.reading && this.active === 0;
        await this.#dispatch();
        this.size = await frontier.size();
        if (allRead && this.size.queued + this.size.leased === 0) return;
        start.read(this.size.queued, this.#onStartAdded).catch((error) => halt(toError(error)));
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
    const { frontier, throttle, limits, work, halt, isStopping } = this.parts;
    this.#starved = false;
    while (throttle.hasRoom && limits.allowsAnother(this.active) && !isStopping()) {
      const lease = await frontier.take(throttle.load);
      this.#starved = !lease;
      if (!lease) return;
      this.active++;
      work(lease)
        .catch((error) => halt(toError(error)))
        .finally(() => {
          this.active--;
          this.wake();
        });
    }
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
