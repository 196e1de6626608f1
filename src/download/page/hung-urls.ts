import { LruMap } from '../../util/lru-map.js';

const MAX_URLS = 100;
const MAX_LENGTH = 2000;
const PAGES = 2;

/**
 * The URLs that two pages have waited for in vain, for all of `settle.timeout`. They get `settle.maxRequest` from then on.
 * Only a whole URL counts, since that cannot hold one page's own content.
 */
export class HungUrls {
  readonly #pages = new LruMap<number>(MAX_URLS);

  has(url: string): boolean {
    return (this.#pages.get(url) ?? 0) >= PAGES;
  }

  hung(url: string): void {
    if (url.length < MAX_LENGTH) this.#pages.set(url, (this.#pages.get(url) ?? 0) + 1);
  }

  answered(url: string): void {
    this.#pages.delete(url);
  }
}
