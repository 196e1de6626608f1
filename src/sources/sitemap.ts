import { z } from 'zod';
import type { Crawl } from '../core/crawl.js';
import { DownloadError, HttpError, IgnoreRequest, redactUrl, toError } from '../core/errors.js';
import { urlFilter, urlPatterns } from '../core/link-options.js';
import { listProblem } from '../core/problem.js';
import type { Request } from '../core/request.js';
import { runtimeOf } from '../core/runtime.js';
import type { UrlPattern } from '../core/url-pattern.js';
import { validate } from '../core/validate.js';
import { quote, SelectError } from '../select/errors.js';
import { localName } from '../select/xml-stream.js';
import { feedEntries, isFeed } from './feed.js';
import { linesOf } from './lines.js';
import { type DatedOptions, datedOptions, dateOf, isSince, listedUrl, planOf } from './listing.js';
import { type Opened, readSource, requestFor, requestOf, type Source } from './open.js';
import { typedUrl } from './url-file.js';
import { childrenNamed, childText, elementsOf, rootName } from './xml.js';

export interface SitemapOptions<Name extends string = string> extends DatedOptions<Name> {
  /** Of the sitemaps that an index lists, reads only those that match. */
  sitemaps?: UrlPattern | readonly UrlPattern[];
  /** Also takes each page's other languages. */
  alternates?: boolean;
}

const sitemapOptions = datedOptions.extend({ sitemaps: urlPatterns.optional(), alternates: z.boolean().optional() });

// The protocol allows 50,000 entries and one level of index. Sites go past both.
const MAX_ENTRIES = 1_000_000;
const MAX_NESTING = 5;
const MAX_SITEMAPS = 100_000;

interface SitemapEntry {
  /** `robots` is a sitemap that robots.txt names. */
  kind: 'page' | 'alternate' | 'sitemap' | 'robots';
  written: string | undefined;
  lastmod?: string;
  images?: string[];
}

const isRobots = (url: string): boolean => /\/robots\.txt$/i.test(URL.parse(url)?.pathname ?? '');

async function* entriesOf(opened: Opened): AsyncGenerator<SitemapEntry> {
  const root = rootName(opened);
  if (root === 'urlset' || root === 'sitemapindex') {
    for await (const entry of elementsOf(opened, (name) => /^(url|sitemap)$/.test(localName(name)))) {
      const lastmod = dateOf(childText(entry, 'lastmod'));
      const images = childrenNamed(entry, 'image').flatMap(
        (image) => listedUrl(childText(image, 'loc'), opened.url) ?? [],
      );
      yield { kind: root === 'urlset' ? 'page' : 'sitemap', written: childText(entry, 'loc'), lastmod, images };
      for (const { attribs } of childrenNamed(entry, 'link'))
        yield { kind: 'alternate', written: attribs.href, lastmod };
    }
  } else if (isFeed(opened)) {
    for await (const { url, date } of feedEntries(opened)) yield { kind: 'page', written: url, lastmod: date };
  } else if (root) throw new SelectError(`It is not a sitemap. It starts: ${quote(opened.head)}`);
  else {
    const robots = isRobots(opened.url) || /^[ \t]*(user-agent|sitemap)[ \t]*:/im.test(opened.head);
    for await (const { text } of linesOf(opened.text)) {
      const named = /^sitemap\s*:\s*(\S+)/i.exec(text)?.[1];
      if (named) yield { kind: 'robots', written: named };
      else if (!robots && !text.startsWith('#')) yield { kind: 'page', written: typedUrl(text) };
    }
  }
}

function sitemapRequest(index: Opened, url: string): Request {
  const sameOrigin = index.request && new URL(url).origin === new URL(index.request.url).origin;
  return requestFor(index, url, {}, { headers: sameOrigin ? index.request?.headers : {} });
}

/** A fault of one document, which need not end the others. */
const isDocumentFault = (error: unknown): boolean =>
  [SelectError, HttpError, DownloadError, IgnoreRequest].some((kind) => error instanceof kind);

/**
 * A request for each page of a sitemap, with `lastmod` and `images` in its `meta`. `source` may be a sitemap, an
 * index, a robots.txt, or a site's root: then its robots.txt is asked, and failing that `/sitemap.xml`.
 */
export async function* fromSitemap<const Name extends string = never>(
  source: Source,
  crawl: Crawl,
  given: SitemapOptions<Name> = {},
): AsyncGenerator<Request<Name>> {
  validate(sitemapOptions, given, 'fromSitemap()');
  const { sitemaps, alternates, ...listing } = given;
  const { takes, options } = planOf(listing);
  const isWanted = urlFilter({ allow: sitemaps });
  const seen = new Set<string>();
  let [tried, failed] = [0, 0];

  async function* readOne(opened: Opened, children: (() => Request)[]): AsyncGenerator<Request<Name>> {
    let [count, unusable] = [0, 0];
    seen.add(opened.url);
    for await (const { kind, written, lastmod, images } of entriesOf(opened)) {
      if (kind === 'alternate' && !alternates) continue;
      if (++count > MAX_ENTRIES) throw new SelectError(`It is over the limit of ${MAX_ENTRIES} entries.`);
      const url = listedUrl(written, opened.url);
      if (!url) unusable++;
      else if (kind === 'page' || kind === 'alternate') {
        const meta = { ...(lastmod && { lastmod }), ...(images?.length && { images }) };
        if (takes(url, lastmod)) yield requestFor(opened, url, meta, options);
      } else if (!seen.has(url) && (kind === 'robots' || (isWanted(url) && isSince(lastmod, given.since)))) {
        if (seen.add(url).size > MAX_SITEMAPS) {
          children.length = 0;
          throw new SelectError(
            `It leads to over ${MAX_SITEMAPS} sitemaps. Choose among them with the option sitemaps.`,
          );
        }
        children.push(() => sitemapRequest(opened, url));
      }
    }
    if (count === 0 && !isRobots(opened.url)) opened.warn(`The sitemap ${opened.name} lists nothing.`);
    if (unusable > 0) opened.warn(`${opened.name}: entries with no web URL were skipped (${unusable}).`);
  }

  async function* readAll(from: Source, level: number): AsyncGenerator<Request<Name>> {
    const children: (() => Request)[] = [];
    let fault: unknown;
    try {
      if (level > MAX_NESTING) throw new SelectError(`It lies under more than ${MAX_NESTING} indexes.`);
      yield* readSource(from, { crawl, encoding: given.encoding }, (opened) => readOne(opened, children));
      crawl.stats.inc('sitemaps');
    } catch (error) {
      if (!isDocumentFault(error)) throw error;
      fault = error;
    }
    for (const make of children) {
      const child = make();
      tried++;
      try {
        yield* readAll(child, level + 1);
      } catch (error) {
        if (!isDocumentFault(error)) throw error;
        failed++;
        crawl.stats.inc('sitemaps.failed');
        const message = `The sitemap ${redactUrl(child.url)} was not read to its end. ${toError(error).message}`;
        crawl.log.warn(message);
        listProblem(runtimeOf(crawl), { kind: 'request', url: child.url, message });
      }
    }
    if (fault) throw fault;
  }

  const asked = requestOf(source);
  const { pathname, search } = new URL(asked?.url ?? 'file:///file');
  if (asked && ((pathname === '/' && !search) || isRobots(asked.url))) {
    const at = (path: string): Request => ({ ...asked, url: new URL(path, asked.url).href });
    try {
      yield* readAll(at(pathname === '/' ? '/robots.txt' : pathname), 0);
    } catch (error) {
      if (!(error instanceof HttpError || error instanceof SelectError)) throw error;
    }
    if (tried === 0) yield* readAll(at('/sitemap.xml'), 0);
  } else yield* readAll(asked ?? source, 0);
  if (tried > 0 && failed === tried) throw new SelectError(`None of the ${tried} listed sitemaps could be read whole.`);
}
