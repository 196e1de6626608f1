import { hash } from 'node:crypto';
import { blocksOf, linksOf, plainText, unlinkedText } from './markdown-text.js';
import { pageKey } from './urls.js';

/** A home page or a page of search results often has a layout of its own. */
const SHARE_OF_PAGES = 0.8;

const letters = (text: string): string => text.replace(/[^\p{L}\p{N}]+/gu, '');

/**
 * Finds the navigation that no markup marks as such: a block that is mostly links, and that nearly every page has. It
 * goes by the words, since a menu shows the current page unlinked, or in bold.
 */
export class RepeatedNavigation {
  readonly #counts = new Map<string, number>();
  #pages = 0;

  constructor(private readonly isPage: (url: string) => boolean) {}

  add(markdown: string): void {
    this.#pages++;
    for (const key of new Set(blocksOf(markdown).map((block) => this.#keyOf(block)))) {
      if (key) this.#counts.set(key, (this.#counts.get(key) ?? 0) + 1);
    }
  }

  strip(markdown: string): string {
    const least = Math.max(2, SHARE_OF_PAGES * this.#pages);
    return blocksOf(markdown)
      .filter((block) => (this.#counts.get(this.#keyOf(block) ?? '') ?? 0) < least)
      .join('\n\n');
  }

  #keyOf(block: string): string | undefined {
    const links = linksOf(block);
    const words = letters(plainText(block));
    if (links.length === 0 || letters(unlinkedText(block)).length * 2 > words.length) return undefined;
    // A "Download" that leads to another file on each page is content.
    const elsewhere = links.filter((url) => !this.isPage(url)).map(pageKey);
    return hash('sha1', [words, ...elsewhere].join('\n'));
  }
}
