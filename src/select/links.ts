import type { AnyNode, Element } from 'domhandler';
import type { Match } from './css.js';
import { MAX_LINKS, overLimit } from './limits.js';
import { findAll, isElement, rawText, readableText } from './nodes.js';
import type { Page } from './page.js';

/** A link on a page. Plain data. */
export interface Link {
  /** Absolute. A hash route stays; an anchor does not. */
  url: string;
  text: string;
  /** The link or its page says `nofollow`. */
  nofollow: boolean;
  /** @internal The link's own referrer policy. */
  refererPolicy?: string;
}

/** Where a match points, before it is resolved. */
export interface Href {
  href: string;
  element?: Element;
}

/** Longer URLs are refused. Chromium's own limit is the same. */
export const MAX_URL_LENGTH = 2 * 1024 * 1024;

export const isWebUrl = (url: string | undefined): url is string =>
  url !== undefined && (url.startsWith('https://') || url.startsWith('http://')) && url.length <= MAX_URL_LENGTH;

const isAnchor = ({ name, attribs }: Element): boolean => (name === 'a' || name === 'area') && 'href' in attribs;
const hasRel = ({ attribs: { rel } }: Element, word: string): boolean =>
  rel
    ?.toLowerCase()
    .split(/[\s,]+/)
    .includes(word) ?? false;

function hrefsIn(node: AnyNode, xml: boolean): Href[] {
  if (node.type === 'text') return node.data.trim() ? [{ href: node.data }] : [];
  if (isElement(node)) {
    const href = node.attribs.href ?? (/^i?frame$/.test(node.name) ? node.attribs.src : undefined);
    if (href !== undefined) return [{ href, element: node }];
    if (xml && !node.children.some(isElement)) return rawText(node).trim() ? [{ href: rawText(node) }] : [];
  }
  // RSS and sitemaps hold their URLs as text.
  const test = xml ? ({ name }: Element) => name === 'link' || name === 'loc' || name === 'a' : isAnchor;
  return findAll(node, test).flatMap((element) => hrefsIn(element, xml));
}

/** A value is itself the URL. An element gives its `href`, or else those of the links inside it. */
export function hrefsOf(page: Page, matches: readonly Match[]): Href[] {
  const hrefs = matches.flatMap((match) => (typeof match === 'string' ? { href: match } : hrefsIn(match, page.xml)));
  if (hrefs.length > MAX_LINKS) throw overLimit(MAX_LINKS, 'links', 'Take them a part at a time, by a selector.');
  return hrefs;
}

/** Whether the matches are elements of which none has a link, bar those that only run a script. */
export function leadByScript(page: Page, matches: readonly Match[]): boolean {
  const isLinkless = (match: Match): boolean =>
    typeof match !== 'string' &&
    isElement(match) &&
    hrefsIn(match, false).every(({ href }) => /^\s*(javascript:|#?\s*$)/i.test(href));
  // A pager's button on the last page is no news.
  const isOff = (match: Match): boolean => {
    const { attribs } = match as Element;
    return 'disabled' in attribs || attribs['aria-disabled'] === 'true' || /disabled/i.test(attribs.class ?? '');
  };
  return !page.xml && matches.every(isLinkless) && !matches.every(isOff);
}

/** A fragment that starts with `/` or `!` is a route, and stays. */
export function withoutAnchor(url: string): string {
  const hash = url.indexOf('#');
  if (hash < 0) return url;
  const end = url[hash + 1] === '/' || url[hash + 1] === '!' ? url.indexOf('#', hash + 1) : hash;
  return end < 0 ? url : url.slice(0, end);
}

/** The web links in `scopes`, in order, with repeats. `robotsTag` is the `X-Robots-Tag` header. */
export function findLinks(page: Page, scopes: readonly Match[], robotsTag = ''): Link[] {
  const closed = [robotsTag, ...page.meta('robots')].some((rules) => /(^|[\s,])nofollow\b|(^|,)\s*none\b/i.test(rules));
  const links: Link[] = [];
  for (const { href, element } of hrefsOf(page, scopes)) {
    const url = page.resolve(href);
    if (!isWebUrl(url)) continue;
    const link: Link = {
      url: withoutAnchor(url),
      text: element ? readableText(element) : '',
      nofollow: closed || (element !== undefined && hasRel(element, 'nofollow')),
    };
    const policy = linkPolicy(element);
    if (policy) link.refererPolicy = policy;
    links.push(link);
  }
  return links;
}

const POLICY = /^(no-referrer(-when-downgrade)?|same-origin|(strict-)?origin(-when-cross-origin)?|unsafe-url)$/;
const OLD_POLICIES = new Map([
  ['never', 'no-referrer'],
  ['always', 'unsafe-url'],
  ['default', 'strict-origin-when-cross-origin'],
  ['origin-when-crossorigin', 'origin-when-cross-origin'],
]);

const lastPolicy = (names: string[]): string | undefined =>
  names.map((name) => name.trim().toLowerCase()).findLast((name) => POLICY.test(name));

/** The referrer policy that a link or a form states for itself. */
export function linkPolicy(element: Element | undefined): string | undefined {
  if (!element) return undefined;
  if (hasRel(element, 'noreferrer')) return 'no-referrer';
  return element.attribs.referrerpolicy && lastPolicy([element.attribs.referrerpolicy]);
}

/** A `<meta>` wins over the `Referrer-Policy` header. */
export function pagePolicy(page: Page, header = ''): string | undefined {
  const stated = page.meta('referrer').map((name) => OLD_POLICIES.get(name.trim().toLowerCase()) ?? name);
  return lastPolicy([...header.split(','), ...stated]);
}
