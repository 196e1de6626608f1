import type { Element } from 'domhandler';
import type { Crawl } from '../core/crawl.js';
import type { Request } from '../core/request.js';
import { validate } from '../core/validate.js';
import { quote, SelectError } from '../select/errors.js';
import { rawText } from '../select/nodes.js';
import { localName } from '../select/xml-stream.js';
import { type DatedOptions, datedOptions, dateOf, listedUrl, planOf } from './listing.js';
import { type Opened, readSource, requestFor, type Source } from './open.js';
import { childrenNamed, childText, elementsOf, rootName } from './xml.js';

interface FeedEntry {
  url: string;
  title?: string;
  date?: string;
  summary?: string;
}

export const isFeed = (opened: Opened): boolean => /^(rss|feed|rdf)$/.test(rootName(opened) ?? '');

/** An entry's link as it is written, and the `xml:base` of the element that holds it. */
function linkOf(entry: Element): { written?: string; base?: string } {
  const links = childrenNamed(entry, 'link').filter(({ attribs }) => (attribs.rel ?? 'alternate') === 'alternate');
  const ids = [...childrenNamed(entry, 'guid'), ...childrenNamed(entry, 'id')]
    .filter(({ attribs }) => attribs.isPermaLink !== 'false')
    .map((id) => rawText(id).trim());
  const stated = links
    .map((link) => ({ written: (link.attribs.href ?? rawText(link)).trim(), base: link.attribs['xml:base'] }))
    .find(({ written }) => written);
  return stated ?? { written: ids.find((id) => /^https?:/i.test(id)) };
}

/** The entries of RSS 0.9 to 2.0 and of Atom that have a link. */
export async function* feedEntries(opened: Opened): AsyncGenerator<FeedEntry> {
  const feedBase = /<(?:\w+:)?(?:feed|rss)\s[^<>]*?xml:base\s*=\s*["']([^"']*)/.exec(opened.head)?.[1];
  let linkless = 0;
  for await (const entry of elementsOf(opened, (name) => /^(item|entry)$/.test(localName(name)))) {
    const link = linkOf(entry);
    let base = opened.url;
    for (const inner of [feedBase, entry.attribs['xml:base'], link.base])
      base = URL.parse(inner ?? '', base)?.href ?? base;
    const url = listedUrl(link.written, base);
    const date = dateOf(childText(entry, 'updated', 'pubdate', 'published', 'date'));
    if (url) yield { url, date, title: childText(entry, 'title'), summary: childText(entry, 'summary', 'description') };
    else linkless++;
  }
  if (linkless > 0) opened.warn(`${opened.name}: entries with no web link were skipped (${linkless}).`);
}

/** A request for each entry of an RSS or Atom feed, with `title`, `date` and `summary` in its `meta`. */
export function fromFeed<const Name extends string = never>(
  source: Source,
  crawl: Crawl,
  given: DatedOptions<Name> = {},
): AsyncIterable<Request<Name>> {
  validate(datedOptions, given, 'fromFeed()');
  const { takes, options } = planOf(given);
  return readSource(source, { crawl, encoding: given.encoding }, async function* (opened) {
    if (!isFeed(opened)) {
      throw new SelectError(`It is not RSS or Atom; for other XML use xmlNodes(). It starts: ${quote(opened.head)}`);
    }
    for await (const { url, ...meta } of feedEntries(opened)) {
      if (takes(url, meta.date)) yield requestFor(opened, url, meta, options);
    }
  });
}
