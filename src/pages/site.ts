import { hash } from 'node:crypto';
import type { Crawl } from '../core/crawl.js';
import { runtimeOf, type Table } from '../core/runtime.js';
import { withoutAnchor } from '../select/links.js';
import { mapLinks } from './markdown-text.js';
import type { ReadPage } from './read-page.js';
import { pageKey } from './urls.js';

/** What a URL gave: a page, another URL's page, or word that there is none. */
export type Visit = { page: ReadPage } | { leadsTo: string } | { isMissing: true };

/** By `pageKey`. They lie in the job, so a resumed or shared crawl has them all. */
export const visitsOf = (crawl: Crawl): Table<Visit> => runtimeOf(crawl).job.table('markdownPages');

export type PageSummary = Omit<ReadPage, 'markdown'> & { key: string; hash: string };

/** What a crawl has found, by `pageKey`. */
export interface Site {
  /** One of each set of copies, shortest URL first. */
  pages: PageSummary[];
  /** The page that a key stands for, through redirects and copies. */
  find(key: string): PageSummary | undefined;
  isMissing(key: string): boolean;
  markdownOf(page: PageSummary): Promise<string>;
}

const MAX_HOPS = 20;

/** A link to one of a page's own parts holds its URL, which a copy has another of. So only the anchor counts. */
function contentHash({ title, markdown }: ReadPage): string {
  const content = mapLinks(markdown, (url) => url.slice(withoutAnchor(url).length) || pageKey(url));
  return hash('sha256', `${title}\n${content}`).slice(0, 32);
}

/** Among copies, one that `isKnown` is the original, so that its file stays. Nor does it give way to a broken page. */
export async function siteOf(visits: Table<Visit>, isKnown: (key: string) => boolean): Promise<Site> {
  const all = new Map<string, PageSummary>();
  const redirects = new Map<string, string>();
  const missing = new Set<string>();
  for await (const [key, visit] of visits.entries()) {
    if ('leadsTo' in visit) redirects.set(key, visit.leadsTo);
    else if ('isMissing' in visit) missing.add(key);
    else if (!(visit.page.lacksData && isKnown(key))) {
      const { markdown: _, ...summary } = visit.page;
      all.set(key, { ...summary, key, hash: contentHash(visit.page) });
    }
  }
  const originals = new Map<string, PageSummary>();
  const ranked = [...all.values()].sort(
    (a, b) =>
      Number(isKnown(b.key)) - Number(isKnown(a.key)) || a.key.length - b.key.length || (a.key < b.key ? -1 : 1),
  );
  for (const page of ranked) if (!originals.has(page.hash)) originals.set(page.hash, page);
  const endOf = (key: string, hops = MAX_HOPS): string =>
    hops > 0 && redirects.has(key) ? endOf(redirects.get(key) as string, hops - 1) : key;
  return {
    pages: [...originals.values()],
    find: (key) => originals.get(all.get(endOf(key))?.hash ?? ''),
    isMissing: (key) => missing.has(endOf(key)),
    async markdownOf({ key }) {
      return ((await visits.get(key)) as { page: ReadPage }).page.markdown;
    },
  };
}
