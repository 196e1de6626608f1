import { canonicalUrl } from '../core/fingerprint.js';
import { withoutAnchor } from '../select/links.js';

const INDEX = /\/index\.html?$/i;
export const PAGE_EXTENSION = /\.([sx]?html?|php|aspx?|jsp|md)$/i;

export function withoutPassword(href: string): string {
  const url = new URL(href);
  url.username = url.password = '';
  return url.href;
}

/** A page's URL as it is written down. */
export const pageUrl = (href: string): string => withoutPassword(withoutAnchor(href));

/** Equal for the spellings of one page's URL, such as `/docs/`, `/docs/index.html` and `/docs/#/`. */
export const pageKey = (href: string): string =>
  canonicalUrl(pageUrl(href))
    .replace(/#!?\/?$/, '')
    .replace(/^[^?#]*/, (path) => path.replace(INDEX, '/'));

/** Where a page lies in its site: the parts of its path and then of its hash route, and the queries of both. */
export function placeOf(href: string): { host: string; segments: string[]; query: string } {
  const { host, pathname, search, hash } = new URL(pageKey(href));
  const [route = '', ...queries] = hash.replace(/^#!?\/?/, '').split('?');
  const path = route ? `${pathname.replace(/\/$/, '')}/${route}` : pathname;
  const query = [search.slice(1), ...queries].filter(Boolean).join('&');
  return { host: host.replace(/^www\./, ''), segments: path.split('/').slice(1), query };
}

/** Tells whether a URL lies under one of `roots`. A root that names a file, such as `intro.html`, stands for its folder. */
export function underAny(roots: readonly string[]): (url: string) => boolean {
  const folders = roots.map(placeOf).map(({ host, segments }) => {
    const last = segments.at(-1) ?? '';
    return { host, segments: !last || PAGE_EXTENSION.test(last) ? segments.slice(0, -1) : segments };
  });
  return (url) => {
    const { host, segments } = placeOf(url);
    return folders.some((root) => root.host === host && root.segments.every((part, at) => part === segments[at]));
  };
}
