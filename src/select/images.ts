import type { CheerioAPI } from 'cheerio';
import type { Element } from 'domhandler';
import { isDecorationUrl, isIconSized, isNamedDecoration } from './images/decoration.js';
import {
  backgroundRules,
  backgroundUrls,
  hasImageExtension,
  imageSources,
  LAZY_BACKGROUNDS,
  lazyBackgrounds,
} from './images/sources.js';
import { LICENSE_MARKS, licenseOf, pageSaysNoAi, structuredLicenses } from './images/terms.js';

/** An image on a page. Plain data. */
export interface FoundImage {
  /** The best size that the page offers. A `blob:` URL comes as a `data:` URL. */
  url: string;
  page: string;
  alt?: string;
  caption?: string;
  license?: string;
  /** What the page shows, where `url` is the link around it. It is used if the link gives no image. */
  thumbnail?: string;
  /** The other sizes that the page offers, largest first. The next is used if one gives no image. */
  fallbacks?: string[];
  /** The page says `noai` or `noimageai`. */
  noai?: true;
}

export interface ImageSource {
  url: string;
  baseUrl: string;
  /** A CSS selector: only images that match it, or lie inside a match. */
  scope?: string;
  headers?: Record<string, string>;
  /** What the browser saw beyond the HTML: see `download/injected/snapshot/images.ts`. */
  pictures?: string;
}

type Sighting = Omit<FoundImage, 'page'>;

interface Context {
  $: CheerioAPI;
  baseUrl: string;
  resolve(href: string | undefined): string | undefined;
}

const MAX_TEXT = 2000;
const MAX_FALLBACKS = 5;
const SOCIAL = ['og:image', 'og:image:url', 'twitter:image', 'twitter:image:src'];
const CANDIDATES = [
  'img, image, video, noscript, a[href], [style*="url(" i]',
  LAZY_BACKGROUNDS,
  ...SOCIAL.flatMap((name) => [`meta[property="${name}"]`, `meta[name="${name}"]`]),
].join();

/** Every image of a page, once each, without icons, logos, sprites, placeholders and tracking pixels. */
export function findImages($: CheerioAPI, { url, baseUrl, scope, headers, pictures }: ImageSource): FoundImage[] {
  const side = pictures ? $.load(pictures) : undefined;
  const blobLinks = side?.('link[data-blob]').toArray() ?? [];
  const blobs = new Map(blobLinks.map(({ attribs }) => [attribs['data-blob'], attribs.href]));
  const read = (document: CheerioAPI, element: Element, base = baseUrl, sheetStyle?: string): Sighting[] => {
    const resolve = (href = ''): string | undefined => imageUrl(blobs.get(href) ?? href, base);
    return sightings(element, sheetStyle, { $: document, baseUrl: base, resolve });
  };
  const styles = side ? new Map<Element, string>() : sheetStyles($);
  const own = candidates($, scope, styles.keys()).flatMap((element) => read($, element, baseUrl, styles.get(element)));
  const [recycled, others]: [Sighting[], Sighting[]] = [[], []];
  if (side) {
    for (const element of candidates(side, scope)) {
      const wrapper = closest(element, ({ attribs }) => 'data-picture-base' in attribs)?.attribs ?? {};
      ('data-recycled' in wrapper ? recycled : others).push(...read(side, element, wrapper['data-picture-base']));
    }
  }
  const all = [...recycled, ...own, ...others];
  if (all.length === 0) return [];

  const licenses = structuredLicenses($, baseUrl);
  const outsideFigures = $<Element, string>(LICENSE_MARKS).filter((_, mark) => !closest(mark, isFigure));
  const pageLicense = licenseOf(outsideFigures, baseUrl) ?? licenses.get('');
  const noai = pageSaysNoAi($, headers) || undefined;
  const thumbnails = new Set(all.map(({ thumbnail }) => thumbnail));
  const found = new Map<string, FoundImage>();
  for (const seen of all) {
    if (!seen.thumbnail && thumbnails.has(seen.url)) continue;
    const license = seen.license ?? licenses.get(seen.url) ?? pageLicense;
    const stated = Object.entries({ ...seen, page: url, license, noai }).filter(([, value]) => value);
    found.set(seen.url, { ...Object.fromEntries(stated), ...found.get(seen.url) } as FoundImage);
  }
  return [...found.values()];
}

function candidates($: CheerioAPI, scope: string | undefined, more: Iterable<Element> = []): Element[] {
  const all = [...new Set([...$<Element, string>(CANDIDATES), ...more])];
  const roots = scope ? new Set<unknown>($.root().find(scope)) : undefined;
  return roots ? all.filter((element) => closest(element, (one) => roots.has(one))) : all;
}

function sightings(element: Element, sheetStyle: string | undefined, context: Context): Sighting[] {
  const { $, resolve } = context;
  const { name, attribs } = element;
  const usable = (hrefs: (string | undefined)[]): string[] =>
    hrefs.map(resolve).filter((url): url is string => url !== undefined && !isDecorationUrl(url));
  if (name === 'meta') {
    const alt = attribs.property?.startsWith('og:')
      ? $(element).nextUntil('[property="og:image"]', '[property="og:image:alt"]').attr('content')
      : '';
    return usable([attribs.content]).map((url) => ({ url, alt: tidy(alt) }));
  }
  if (name === 'noscript') {
    // It repeats the lazy image beside it, and matters only where that one hides its source.
    const twin = $(element).prev('img')[0] ?? $(element).next('img')[0];
    if (twin && sightings(twin, undefined, context).length > 0) return [];
    const inner = $(element).text().includes('<img') ? $.load($(element).text())('img').toArray() : [];
    return inner.flatMap((image) => sightings(image, undefined, context));
  }

  const style = `${attribs.style ?? ''};${sheetStyle ?? ''}`;
  const offered = name === 'img' ? imageSources(element) : lazyBackgrounds(element);
  const own = name === 'video' ? [attribs.poster, attribs['data-poster']] : name === 'image' ? [attribs.href] : [];
  const [best] = usable([...own, ...offered.map(({ href }) => href)]);
  const urls = best ? [best] : usable(backgroundUrls(style));
  const link = closest(element, (one) => one.name === 'a');
  const [full] = link && leadsToImage(link) ? usable([link.attribs.href]) : [];
  if (urls.length === 0 && !full) return [];
  const sizes = offered.length > 1 ? usable(offered.flatMap(({ href, isStandIn }) => (isStandIn ? [] : href))) : [];
  const others = [...new Set(sizes)].filter((url) => url !== best && url !== full && !url.startsWith('data:'));
  // The last is the likeliest to be there: it is what a browser with no `srcset` gets.
  others.splice(MAX_FALLBACKS - 1, others.length - MAX_FALLBACKS);
  const words = { ...wordsOf(element, link, context), fallbacks: others.length > 0 ? others : undefined };
  if (full && full !== urls[0]) return [{ url: full, ...words, thumbnail: urls[0] }];
  // A lazy image often has its placeholder's size until it loads.
  const larger = (offered[0]?.width ?? 0) > 200 || (offered.length > 1 && attribs.width === '1');
  const decoration = !full && (isNamedDecoration(element) || (isIconSized(element, style) && !larger));
  return decoration ? [] : urls.map((url) => ({ url, ...words }));
}

function wordsOf(element: Element, link: Element | undefined, context: Context): Omit<Sighting, 'url'> {
  const { attribs } = element;
  const figure = closest(element, isFigure);
  const { caption, license } = figure ? wordsOfFigure(figure, context) : {};
  return {
    alt: tidy(attribs.alt ?? attribs['aria-label']),
    caption: tidy(
      caption || attribs['data-caption'] || link?.attribs['data-caption'] || attribs.title || link?.attribs.title,
    ),
    license,
  };
}

function wordsOfFigure({ children }: Element, { $, baseUrl }: Context): Pick<Sighting, 'caption' | 'license'> {
  // A gallery's one figure can hold thousands of images, so only its two ends are searched.
  const ends = $([...children.slice(0, 4), ...children.slice(-4)]);
  const marks = ends.filter(LICENSE_MARKS).add(ends.filter('figcaption, p, small, span').find(LICENSE_MARKS));
  return { caption: ends.filter('figcaption, .wp-caption-text').first().text(), license: licenseOf(marks, baseUrl) };
}

/** The declarations that the page's `<style>` elements give each element that they give a background image. */
function sheetStyles($: CheerioAPI): Map<Element, string> {
  const styles = new Map<Element, string>();
  const rules = $('style')
    .toArray()
    .flatMap((style) => backgroundRules($(style).text()));
  for (const { selector, declarations } of rules.slice(0, 2000)) {
    try {
      for (const element of $.root().find(selector)) styles.set(element, declarations);
    } catch {
      // Browsers know selectors that cheerio does not.
    }
  }
  return styles;
}

const isFigure = ({ name, attribs }: Element): boolean =>
  name === 'figure' || /\bwp-caption(\s|$)/.test(attribs.class ?? '');

function leadsToImage({ attribs }: Element): boolean {
  const lightbox = 'data-lightbox' in attribs || 'data-pswp-width' in attribs || /^lightbox/.test(attribs.rel ?? '');
  return lightbox || /^image\//.test(attribs.type ?? '') || hasImageExtension(attribs.href ?? '');
}

function closest(element: Element, test: (element: Element) => boolean): Element | undefined {
  for (let one: Element | null = element; one?.attribs; one = one.parent as Element | null) if (test(one)) return one;
  return undefined;
}

function imageUrl(href: string, baseUrl: string): string | undefined {
  if (/^data:/i.test(href)) return /^data:(image\/|application\/octet-stream|;)/i.test(href) ? href : undefined;
  const url = /^\s*(#|$)/.test(href) ? null : URL.parse(href, baseUrl);
  if (!url || !/^https?:$/.test(url.protocol)) return undefined;
  url.hash = '';
  return url.href;
}

const tidy = (text = ''): string => text.replace(/\s+/g, ' ').trim().slice(0, MAX_TEXT);
