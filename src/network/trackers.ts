import { createRequire } from 'node:module';
import type { IEntity } from 'third-party-web';

/** The kinds of third party, in the list of `third-party-web`, that seldom bring a page's content. The last is chats. */
const CATEGORIES = ['ad', 'analytics', 'tag-manager', 'marketing', 'customer-success'];

let list: typeof import('third-party-web') | undefined;

function ownerOf(url: string): IEntity | undefined {
  list ??= createRequire(import.meta.url)('third-party-web/nostats-subset');
  return list?.getEntity(URL.parse(url)?.hostname ?? '');
}

/** Whether `url` is a tracker's. On a company's own site, its hosts are not. */
export function isTracker(url: string, page: string): boolean {
  if (URL.parse(url)?.hostname === URL.parse(page)?.hostname) return false;
  const owner = ownerOf(url);
  return owner !== undefined && CATEGORIES.includes(owner.category) && owner !== ownerOf(page);
}
