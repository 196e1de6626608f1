import type { Request as PageRequest } from 'playwright';
import type { Runtime } from '../../core/runtime.js';
import { isTracker } from '../../network/trackers.js';
import type { Listen } from './listen.js';

/** Sizes cost a call for each request, so after the first pages one in so many is measured, and stands for the others. */
const FIRST_PAGES = 10;
const ONE_IN = 10;
const MAX_REQUESTS = 2000;
const MAX_HOSTS = 500;
const SHOWN = 4;
/** A saving is told of from this share of a page's bytes or time. */
const WORTHWHILE = 0.15;

interface Load {
  type: string;
  host: string;
  /** The lean mode would not have sent it. */
  isSpared: boolean;
  bytes: number;
  start: number;
  end: number;
}

interface Cost {
  bytes: number;
  ms: number;
}

/** The time in which any of them was open. They come in the order of their starts. */
function timeOf(loads: Load[]): number {
  let [ms, reached] = [0, 0];
  for (const { start, end } of loads) {
    ms += Math.max(0, end - Math.max(start, reached));
    reached = Math.max(reached, end);
  }
  return ms;
}

const bytesOf = (loads: Load[]): number => loads.reduce((sum, { bytes }) => sum + bytes, 0);

/** Adds up where rendered pages' bytes and time go, and says so in the summary. */
export class Traffic {
  #seen = 0;
  #pages = 0;
  readonly #all: Cost = { bytes: 0, ms: 0 };
  readonly #spared: Cost = { bytes: 0, ms: 0 };
  readonly #by = { type: new Map<string, Cost>(), host: new Map<string, Cost>() };

  constructor(private readonly runtime: Runtime) {}

  /** Measures a sampled page. Call the result when its visit ends. */
  watch(on: Listen, page: string): (() => void) | undefined {
    const weight = ++this.#seen <= FIRST_PAGES ? 1 : this.#seen % ONE_IN === 0 ? ONE_IN : 0;
    if (weight === 0) return undefined;
    const began = performance.now();
    const loads = new Map<PageRequest, Load>();
    const sizes: Promise<unknown>[] = [];
    on('request', (request) => {
      const [url, type] = [request.url(), request.resourceType()];
      if (!url.startsWith('http') || loads.size >= MAX_REQUESTS) return;
      const isSpared = type === 'image' || type === 'font' || isTracker(url, page);
      const start = performance.now();
      loads.set(request, { type, host: new URL(url).hostname, isSpared, bytes: 0, start, end: Infinity });
    });
    on('requestfailed', (request) => loads.delete(request));
    on('requestfinished', (request) => {
      const load = loads.get(request);
      if (!load) return;
      load.end = performance.now();
      sizes.push(
        request.sizes().then(
          (size) => Object.assign(load, { bytes: Math.max(0, size.responseHeadersSize + size.responseBodySize) }),
          () => {},
        ),
      );
    });
    return () => {
      const now = performance.now();
      for (const load of loads.values()) load.end = Math.min(load.end, now);
      void Promise.all(sizes).then(() => this.#add([...loads.values()], now - began, weight));
    };
  }

  #add(loads: Load[], ms: number, weight: number): void {
    const add = (cost: Cost, bytes: number, time: number): Cost =>
      Object.assign(cost, { bytes: cost.bytes + weight * bytes, ms: cost.ms + weight * time });
    this.#pages += weight;
    add(this.#all, bytesOf(loads), ms);
    const needed = loads.filter(({ isSpared }) => !isSpared);
    add(this.#spared, bytesOf(loads) - bytesOf(needed), timeOf(loads) - timeOf(needed));
    for (const field of ['type', 'host'] as const) {
      const costs = this.#by[field];
      for (const name of new Set(loads.map((load) => load[field]))) {
        if (!costs.has(name) && costs.size >= MAX_HOSTS) continue;
        const own = loads.filter((load) => load[field] === name);
        costs.set(name, add(costs.get(name) ?? { bytes: 0, ms: 0 }, bytesOf(own), timeOf(own)));
      }
    }
    this.#report();
  }

  #report(): void {
    const all = this.#all;
    const shareOf = ({ bytes, ms }: Cost): number => Math.max(bytes / all.bytes || 0, ms / all.ms);
    const describe = ({ bytes, ms }: Cost): string =>
      `${Math.ceil(bytes / this.#pages / 1000)} KB and ${(ms / this.#pages / 1000).toFixed(1)} s`;
    this.runtime.note('traffic', `A rendered page took about ${describe(all)}.`);
    for (const [field, costs] of Object.entries(this.#by)) {
      if (costs.size < 2) continue;
      const largest = [...costs].sort(([, a], [, b]) => shareOf(b) - shareOf(a)).slice(0, SHOWN);
      const parts = largest.map(([name, cost]) => `${name.slice(0, 60)} ${describe(cost).replace(' and', ',')}`);
      this.runtime.note(`traffic.${field}`, `  By ${field}: ${parts.join('; ')}`);
    }
    const advice = `  --lean, which loads no images, fonts or trackers, would save about ${describe(this.#spared)} of that.`;
    if (shareOf(this.#spared) >= WORTHWHILE) this.runtime.note('traffic.lean', advice);
  }
}
