import type { Runtime } from '../../core/runtime.js';

const MAX_URLS = 100;
const PAGES_TO_LEARN = 2;

/** The URLs that page after page has left unanswered. Only a whole URL counts: it cannot hold one page's own content. */
export class LongPolls {
  readonly #stalls = new Map<string, number>();

  get known(): string[] {
    return [...this.#stalls].flatMap(([url, pages]) => (pages >= PAGES_TO_LEARN ? [url] : []));
  }

  get hasSuspects(): boolean {
    return this.#stalls.size > 0;
  }

  stalled(url: string): void {
    const pages = (this.#stalls.get(url) ?? 0) + 1;
    // The map is in order of use, so that URLs that are never seen again make way.
    this.#stalls.delete(url);
    if (url.length < 2000) this.#stalls.set(url, pages);
    if (this.#stalls.size > MAX_URLS) this.#stalls.delete(this.#stalls.keys().next().value as string);
  }

  answered(url: string): void {
    this.#stalls.delete(url);
  }
}

const byCrawl = new WeakMap<Runtime, LongPolls>();

export function longPollsOf(runtime: Runtime): LongPolls {
  const polls = byCrawl.get(runtime) ?? new LongPolls();
  byCrawl.set(runtime, polls);
  return polls;
}
