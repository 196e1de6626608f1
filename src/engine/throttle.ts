import { setTimeout as sleep } from 'node:timers/promises';
import type { HostStatus } from '../core/queue-status.js';
import type { Settings } from '../core/settings/schema.js';
import { deferred } from '../util/deferred.js';

/** Idle hosts past this many are forgotten, the longest idle first. */
const MAX_HOSTS = 10_000;

interface Host {
  active: number;
  /** Requests that hold a slot and have not gone out yet. */
  unsent: number;
  /** Requests that hold a slot and wait out a pause, in the middle of a page's steps. */
  resting: number;
  lastSent: number;
  /** The share of the jitter that the next pause gets. */
  luck: number;
  /** Ends when the last request in line for the delay has gone out. */
  line: Promise<void>;
  delays: Map<string, number>;
  waiters: Waiter[];
  /** Set while the host is paused. `pass` lets one request through, and `refusal` ends every wait. */
  closed?: { pass?: () => void; refusal?: Error };
}

interface Waiter {
  /** It goes to a closed host too. */
  isProbe: boolean;
  enter(): void;
  leave(reason: unknown): void;
}

/** One request's place within the limits. */
export interface Slot {
  /** Waits out the host's delay. Call the result as the request goes out. */
  turn(): Promise<() => void>;
  /** Whether the crawl or the host has been paused since the slot was given. */
  isHeld(): boolean;
  release(): void;
}

type Limits = Pick<Settings, 'concurrency' | 'concurrencyPerHost' | 'delay' | 'jitter'>;

/** Holds downloads to the overall and per-host limits. `limits` is read anew each time, so it can be changed. */
export class Throttle {
  readonly #hosts = new Map<string, Host>();
  readonly #waitedFor = new Set<Host>();
  #active = 0;
  #resting = 0;
  #paused = false;
  #timer?: NodeJS.Timeout;
  #timerAt = Number.POSITIVE_INFINITY;

  constructor(
    private readonly limits: Limits,
    private readonly signal: AbortSignal,
    private readonly onRoom: () => void,
  ) {}

  get hasRoom(): boolean {
    return !this.#paused && this.#active < this.limits.concurrency;
  }

  /** Whether something waits for a host that is closed. */
  get isBlocked(): boolean {
    for (const { closed } of this.#waitedFor) if (closed) return true;
    return false;
  }

  get inFlight(): number {
    return Math.max(0, this.#active - this.#resting);
  }

  /** Takes a request that keeps its slot out of those in flight, until the result is called. */
  rest(name: string): () => void {
    const host = this.#host(name);
    host.resting++;
    this.#resting++;
    return () => {
      host.resting--;
      this.#resting--;
    };
  }

  get paused(): boolean {
    return this.#paused;
  }

  set paused(paused: boolean) {
    this.#paused = paused;
    this.review();
  }

  /** The requests in flight to a host, or `undefined` when it can take no more now. */
  readonly load = (name: string): number | undefined => {
    const host = this.#hosts.get(name);
    if (!host) return 0;
    return host.waiters.length === 0 && this.#admits(host) ? host.active : undefined;
  };

  /**
   * Those who wait here go ahead of the queue, since `load` reports their host as full. Once `giveUp` aborts, any wait
   * for the slot or for its turn rejects with that signal's reason.
   */
  acquire(name: string, giveUp?: AbortSignal, isProbe = false): Promise<Slot> {
    const host = this.#host(name);
    return new Promise((resolve, reject) => {
      giveUp?.throwIfAborted();
      if (host.closed?.refusal) throw host.closed.refusal;
      const onAbort = (): void => waiter.leave(giveUp?.reason);
      const waiter: Waiter = {
        isProbe,
        enter: () => {
          giveUp?.removeEventListener('abort', onAbort);
          resolve(this.#slot(host, isProbe, giveUp));
        },
        leave: (reason) => {
          giveUp?.removeEventListener('abort', onAbort);
          host.waiters.splice(host.waiters.indexOf(waiter), 1);
          if (host.waiters.length === 0) this.#waitedFor.delete(host);
          reject(reason);
        },
      };
      host.waiters[isProbe ? 'unshift' : 'push'](waiter);
      this.#waitedFor.add(host);
      this.#grant();
      if (host.waiters.at(isProbe ? 0 : -1) === waiter) giveUp?.addEventListener('abort', onAbort, { once: true });
    });
  }

  /** Holds back all but the probes of a host. */
  close(name: string): void {
    this.#host(name).closed ??= {};
  }

  open(name: string): void {
    this.#host(name).closed = undefined;
    this.review();
  }

  /** Gives a slot to the next request for a closed host, and resolves when that is released. */
  letOne(name: string): Promise<void> {
    const { promise, resolve } = deferred();
    const { closed } = this.#host(name);
    if (closed) closed.pass = resolve;
    this.review();
    return promise;
  }

  /** Ends every wait for a host with `refusal`, now and until it is opened. */
  refuse(name: string, refusal: Error): void {
    const host = this.#host(name);
    host.closed = { refusal };
    for (const waiter of [...host.waiters]) waiter.leave(refusal);
    this.review();
  }

  slow(name: string, source: string, delay: number): void {
    this.#host(name).delays.set(source, delay);
    this.review();
  }

  delayOf(name: string, source?: string): number {
    const host = this.#hosts.get(name);
    return source === undefined ? this.#delay(host) : (host?.delays.get(source) ?? 0);
  }

  /** Call it after `limits` have changed. */
  review(): void {
    this.#grant();
    this.onRoom();
  }

  /** Closed hosts come first. */
  busiest(count: number): HostStatus[] {
    return [...this.#hosts]
      .sort(([, a], [, b]) => Number(!a.closed) - Number(!b.closed) || b.active - a.active || b.lastSent - a.lastSent)
      .slice(0, count)
      .map(([name, host]) => ({
        host: name,
        active: Math.max(0, host.active - host.resting),
        delay: this.#delay(host),
        outage: host.closed && (host.closed.refusal ? 'given up' : 'paused'),
      }));
  }

  #delay(host?: Host): number {
    return host?.delays.size ? Math.max(this.limits.delay, ...host.delays.values()) : this.limits.delay;
  }

  #wait(host: Host): number {
    return host.lastSent + this.#delay(host) * (1 + host.luck * this.limits.jitter) - performance.now();
  }

  #admits(host: Host): boolean {
    if (host.closed && !host.closed.pass && !host.waiters[0]?.isProbe) return false;
    if (host.active >= this.limits.concurrencyPerHost) return false;
    if (this.#delay(host) === 0) return true;
    if (host.unsent > 0) return false;
    const wait = this.#wait(host);
    if (wait > 0) this.#reviewIn(wait);
    return wait <= 0;
  }

  #reviewIn(wait: number): void {
    const at = performance.now() + wait;
    if (at >= this.#timerAt - 1) return;
    clearTimeout(this.#timer);
    this.#timerAt = at;
    this.#timer = setTimeout(() => {
      this.#timerAt = Number.POSITIVE_INFINITY;
      this.review();
    }, Math.ceil(wait)).unref();
  }

  #grant(): void {
    while (this.hasRoom) {
      let next: Host | undefined;
      for (const host of this.#waitedFor) {
        if ((!next || host.active < next.active) && this.#admits(host)) next = host;
      }
      if (!next) return;
      next.waiters.shift()?.enter();
      if (next.waiters.length === 0) this.#waitedFor.delete(next);
    }
  }

  #slot(host: Host, isProbe: boolean, giveUp?: AbortSignal): Slot {
    const { closed } = host;
    const onEnd = isProbe ? undefined : closed?.pass;
    if (closed && onEnd) closed.pass = undefined;
    this.#active++;
    host.active++;
    host.unsent++;
    let unsent = true;
    const leaveLine = (): void => {
      if (unsent) host.unsent--;
      unsent = false;
    };
    return {
      // The delay is kept here, at the last moment, as well as on admission: robots.txt may have raised it since,
      // and an answer from the cache never comes this far.
      turn: async () => {
        const pass = this.#delay(host) > 0 ? deferred() : undefined;
        if (pass) {
          const ahead = host.line;
          host.line = pass.promise;
          await ahead;
          for (let wait = this.#wait(host); wait > 0 && !this.signal.aborted; wait = this.#wait(host)) {
            if (giveUp?.aborted) {
              pass.resolve();
              throw giveUp.reason;
            }
            await sleep(Math.min(Math.ceil(wait), 250));
          }
        }
        let sent = false;
        return () => {
          if (sent) return;
          sent = true;
          host.lastSent = performance.now();
          host.luck = Math.random();
          leaveLine();
          pass?.resolve();
          if (pass) this.review();
        };
      },
      isHeld: () => this.#paused || (!isProbe && host.closed !== undefined && host.closed !== closed),
      release: () => {
        leaveLine();
        this.#active--;
        host.active--;
        onEnd?.();
        this.review();
      },
    };
  }

  #host(name: string): Host {
    let host = this.#hosts.get(name);
    if (host) return host;
    if (this.#hosts.size >= MAX_HOSTS) this.#forgetIdle();
    const lastSent = Number.NEGATIVE_INFINITY;
    host = {
      active: 0,
      unsent: 0,
      resting: 0,
      lastSent,
      luck: 0,
      line: Promise.resolve(),
      delays: new Map(),
      waiters: [],
    };
    this.#hosts.set(name, host);
    return host;
  }

  #forgetIdle(): void {
    const idle = [...this.#hosts].filter(([, host]) => host.active + host.waiters.length === 0 && !host.closed);
    idle.sort(([, a], [, b]) => a.lastSent - b.lastSent);
    for (const [name] of idle.slice(0, MAX_HOSTS / 2)) this.#hosts.delete(name);
  }
}
