import { totalmem } from 'node:os';
import type { Settings } from '../../../core/settings/schema.js';
import { type CpuTime, coreCount, cpuTime } from '../../../util/cores.js';

const FEWEST_TABS = 4;
const MEMORY_A_TAB = 512 * 2 ** 20;
/** The share of the cores that a pool grows to fill, and the share at which more tabs only take memory. */
const TARGET = 0.85;
const FULL = 0.97;
export const LOOK_EVERY = 500;
/** A tab goes after this many looks in a row at which it was not needed. */
const LOOKS_TO_SHRINK = 10;

/** The tabs that a pool starts with, and the most that it may grow to. */
export function poolLimits({ browser, debug, concurrency }: Settings): { least: number; most: number } {
  // A trace covers every tab of a context.
  const fixed = debug.trace ? 1 : (browser.pages ?? (browser.headed ? 1 : undefined));
  if (fixed) return { least: fixed, most: fixed };
  const memory = Math.min(totalmem(), process.constrainedMemory() || Infinity);
  const fit = Math.max(1, Math.floor(memory / MEMORY_A_TAB));
  const least = Math.min(Math.max(FEWEST_TABS, coreCount() * 2), fit);
  // The cores of a remote browser are not ours to measure.
  return { least, most: browser.endpoint ? least : Math.max(least, Math.min(concurrency, fit)) };
}

/** The tabs to open beside the first while its page loads. A crawl that goes one page at a time needs none. */
export function tabsAhead({ browser, concurrency, concurrencyPerHost, delay, maxPages }: Settings): number {
  if (browser.endpoint || delay > 0) return 0;
  return Math.min(FEWEST_TABS, concurrency, concurrencyPerHost, maxPages ?? Infinity) - 1;
}

export interface Demand {
  tabs: number;
  /** Tabs that are in use. */
  busy: number;
  /** Requests that wait for a tab. */
  waiting: number;
}

/** Finds how many tabs keep the cores busy, from what they did since the last look. */
export class PoolSize {
  #last?: { cpu: CpuTime; waiting: number };
  #spareLooks = 0;

  constructor(
    private readonly limits: { least: number; most: number },
    private readonly measure: () => CpuTime = cpuTime,
  ) {}

  /** Tells how many tabs to add, or -1 to close one. */
  look({ tabs, busy, waiting }: Demand): number {
    const [last, cpu] = [this.#last, this.measure()];
    this.#last = { cpu, waiting };
    const used = last ? (cpu.busy - last.cpu.busy) / (cpu.available - last.cpu.available) : 0;
    // Some systems tell nothing of their cores.
    if (!last || !(used > 0)) return 0;
    const hasSpare = tabs > this.limits.least && (used > FULL || busy < tabs);
    this.#spareLooks = hasSpare ? (this.#spareLooks + 1) % LOOKS_TO_SHRINK : 0;
    if (hasSpare) return this.#spareLooks === 0 ? -1 : 0;
    const wanted = Math.min(Math.floor((tabs * TARGET) / used), 2 * tabs, this.limits.most);
    return Math.max(0, Math.min(wanted - tabs, waiting, last.waiting));
  }
}
