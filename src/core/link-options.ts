import { z } from 'zod';
import type { Link } from '../select/links.js';
import { domainMatcher } from './domains.js';
import type { UrlPattern } from './url-pattern.js';
import { urlMatcher } from './url-pattern.js';

type OneOrMany<Value> = Value | readonly Value[];

export interface LinkOptions {
  /** Only URLs that match. */
  allow?: OneOrMany<UrlPattern>;
  /** No URL that matches. It wins over `allow`. */
  deny?: OneOrMany<UrlPattern>;
  /** A CSS selector: only links that match it, or lie inside a match. */
  within?: string;
  /** Only these hosts and their subdomains. */
  allowDomains?: OneOrMany<string>;
  denyDomains?: OneOrMany<string>;
  /** The default is those of images, sound, video, archives and documents, bar any that `allow` spells out. */
  ignoreExtensions?: readonly string[];
  /** What to do with a link that says `nofollow`, or whose page does. The default is `'keep'`. */
  nofollow?: 'keep' | 'skip';
}

const pattern = z.union([z.string(), z.instanceof(RegExp)]);
export const urlPatterns = z.union([pattern, z.array(pattern)], 'expected a URL pattern, or a list of them');
const domains = z.union([z.string(), z.array(z.string())], 'expected a domain, or a list of them');

export const linkOptions = z
  .strictObject({
    allow: urlPatterns,
    deny: urlPatterns,
    within: z.string(),
    allowDomains: domains,
    denyDomains: domains,
    ignoreExtensions: z.array(z.string()),
    nofollow: z.enum(['keep', 'skip']),
  })
  .partial();

const NOT_PAGES = (
  'avif bmp gif heic ico jpeg jpg png psd svg tif tiff webp aac flac m4a mid mp3 ogg opus wav wma ' +
  '3gp avi flv m4v mkv mov mp4 mpeg mpg swf webm wmv 7z bz2 gz rar tar tgz xz zip zst apk bin deb dmg exe iso jar msi rpm ' +
  'doc docx epub odp ods odt pdf pps ppt pptx ps rtf xls xlsx css js rss eot otf ttf woff woff2'
).split(' ');

/** Makes the test for `allow` and `deny`. An empty `allow` allows all. */
export function urlFilter({ allow = [], deny = [] }: Pick<LinkOptions, 'allow' | 'deny'>): (url: string) => boolean {
  const allowed = [allow].flat().length > 0 ? urlMatcher(allow) : () => true;
  const denied = urlMatcher(deny);
  return (url) => allowed(url) && !denied(url);
}

/** The links that pass the options, each URL once. */
export function filterLinks(links: Link[], options: LinkOptions): Link[] {
  const { allow = [], allowDomains, denyDomains, ignoreExtensions, nofollow } = options;
  const spelt = new Set(
    String(allow)
      .toLowerCase()
      .match(/(?<=[.|,({:])\w+/g),
  );
  const ignored = new Set(
    ignoreExtensions?.map((name) => name.replace(/^.*\./, '').toLowerCase()) ??
      NOT_PAGES.filter((name) => !spelt.has(name)),
  );
  const matches = urlFilter(options);
  const isInside = allowDomains?.length ? domainMatcher([allowDomains].flat(), 'allowDomains') : () => true;
  const isOutside = denyDomains?.length ? domainMatcher([denyDomains].flat(), 'denyDomains') : () => false;
  const seen = new Set<string>();
  return links.filter((link) => {
    const { url } = link;
    if (seen.has(url) || (link.nofollow && nofollow === 'skip')) return false;
    seen.add(url);
    const extension = /^\w+:\/\/[^/]*\/[^?#]*\.(\w{1,5})(?:[?#]|$)/.exec(url)?.[1]?.toLowerCase() ?? '';
    return !ignored.has(extension) && matches(url) && isInside(url) && !isOutside(url);
  });
}
