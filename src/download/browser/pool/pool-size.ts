import { totalmem } from 'node:os';
import { type CpuTime, coreCount, cpuTime } from '../../../core/cores.js';
import type { Settings } from '../../../core/settings/schema.js';

const FEWEST_TABS = 4;
const MEMORY_A_TAB = 512 * 2 ** 20;
/** The share of the cores that a pool grows to fill. */
const TARGET = 0.8;
/**
 * Past that the cores still idle whenever most tabs wait at once. One more tab wins back a few hundredths, which pays for
 * opening it only with some `timeLeft`, and for its memory only up to a `share` of the largest pool. The first pages are
 * slow, and would overstate that time, so it comes only `after` them.
 */
const TOP_UP = { below: 0.92, timeLeft: 2000, share: 0.75, after: 32 };
const SHORTEST_WINDOW = 500;
/** After these, the size stands, so that a long crawl's memory is known from its start. */
const MEASURED_PAGES = 200;

/** The tabs that a pool starts with, and the most that it may grow to. */
export function poolLimits({ browser, debug }: Settings): { least: number; most: number } {
  // A trace covers every tab of a context.
  const fixed = debug.trace ? 1 : (browser.pages ?? (browser.headed ? 1 : undefined));
  if (fixed) return { least: fixed, most: fixed };
  const memory = Math.min(totalmem(), process.constrainedMemory() || Infinity);
  const fit = Math.max(1, Math.floor(memory / MEMORY_A_TAB));
  const least = Math.min(Math.max(FEWEST_TABS, coreCount() * 2), fit);
  // The cores of a remote browser are not ours to measure.
  return { least, most: browser.endpoint ? least : Math.min(least * 2, fit) };
}

/** The tabs to open beside the first while its page loads. A crawl that goes one page at a time needs none. */
export function tabsAhead({ browser, concurrency, concurrencyPerHost, delay, maxPages }: Settings): number {
  if (browser.endpoint || delay > 0) return 0;
  return Math.min(FEWEST_TABS, concurrency, concurrencyPerHost, maxPages ?? Infinity) - 1;
}

/** The pool and the crawl at the end of a page. */
export interface Demand {
  tabs: number;
  /** Requests that wait for a tab. */
  waiting: number;
  /** Requests that have yet to begin. */
  queued: number;
}

/** Finds how many tabs keep the cores busy, from what they did while requests waited for one. */
export class PoolSize {
  #pages = 0;
  #window?: { cpu: CpuTime; since: number; pages: number; pressed: boolean };

  constructor(
    private readonly most: number,
    private readonly measure: () => CpuTime = cpuTime,
  ) {}

  /** Tells how many tabs to add. */
  pageDone({ tabs, waiting, queued }: Demand): number {
    if (tabs >= this.most || ++this.#pages > MEASURED_PAGES) return 0;
    const [window, now] = [this.#window, performance.now()];
    if (window) {
      window.pressed &&= waiting > 0;
      if (++window.pages < tabs || now - window.since < SHORTEST_WINDOW) return 0;
    }
    this.#window = waiting > 0 ? { cpu: this.measure(), since: now, pages: 0, pressed: true } : undefined;
    if (!window?.pressed || !this.#window) return 0;
    const { busy, available } = this.#window.cpu;
    const used = (busy - window.cpu.busy) / (available - window.cpu.available);
    // Some systems tell nothing of their cores.
    if (!(used > 0)) return 0;
    const timeLeft = (queued * (now - window.since)) / window.pages;
    const pays = this.#pages > TOP_UP.after && timeLeft >= TOP_UP.timeLeft;
    const topsUp = pays && used < TOP_UP.below && tabs + 1 <= this.most * TOP_UP.share;
    return Math.max(Number(topsUp), Math.min(Math.floor((tabs * TARGET) / used), this.most) - tabs);
  }
}
