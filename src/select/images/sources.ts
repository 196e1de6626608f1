import type { Element } from 'domhandler';
import { parseSrcset } from './srcset.js';

/** One URL that an element offers. `width` is what `srcset` claims for it. */
export interface Source {
  href: string;
  width?: number;
  /** It may be what a lazy loader shows meanwhile. */
  isStandIn?: boolean;
}

const FULL_SIZE = ['zoom-image', 'zoom-src', 'large_image', 'orig-file', 'full-src', 'full', 'hires', 'large'];
const LAZY = ['original', 'src', 'lazy-src', 'original-src', 'lazy', 'lazyload', 'echo', 'flickity-lazyload'];
const BACKGROUND = ['bg', 'background', 'background-image', 'bg-image', 'bg-src'];

/** The attributes by which an element other than `<img>` can stand for an image. */
export const LAZY_BACKGROUNDS = [...BACKGROUND, 'bgset', 'src'].map((name) => `[data-${name}]`).join();

export const hasImageExtension = (href: string): boolean =>
  /\.(jpe?g|jfif|png|gif|webp|avif|tiff?|bmp|svg)$/i.test(href.split(/[?#]/, 1)[0] ?? '');

/** Lazy attributes also hold flags, such as `data-lazy="true"`, and templates that are not filled in. */
const looksLikeUrl = (value: string): boolean => /[/.?]/.test(value) && !/^[{[#]|\{\w+\}|\{\{/.test(value);

function fromAttributes({ attribs }: Element, names: string[]): Source[] {
  return names.flatMap((name) => {
    const href = attribs[`data-${name}`]?.trim();
    return href && looksLikeUrl(href) ? [{ href }] : [];
  });
}

/** The candidates of several `srcset` values, largest first. A density counts as that many times `shownWidth`. */
function fromSrcsets(srcsets: (string | undefined)[], shownWidth: number): Source[] {
  const candidates = srcsets.flatMap((srcset) => (srcset ? parseSrcset(srcset) : []));
  const rank = ({ width, density = 1 }: { width?: number; density?: number }): number => width ?? density * shownWidth;
  return candidates.sort((a, b) => rank(b) - rank(a)).map(({ url, width }) => ({ href: url, width }));
}

/** What an `<img>` offers, best first, with the `<source>`s of its `<picture>`. */
export function imageSources(image: Element): Source[] {
  const parent = image.parent as Element | null;
  const siblings = parent?.name === 'picture' ? (parent.children.slice(0, 100) as Element[]) : [];
  const sources = siblings.filter(
    ({ name, attribs }) => name === 'source' && !/jxl|hei[cf]|jp2/.test(attribs.type ?? ''),
  );
  // Where nothing tells their sizes apart, a source for wide screens beats the fallback, and one for phones does not.
  const forPhones = ({ attribs: { media = '' } }: Element): boolean => /max-width/.test(media);
  const leastWidth = ({ attribs: { media = '' } }: Element): number =>
    Number(/min-width:\s*(\d+)/.exec(media)?.[1] ?? 0);
  const wide = sources.filter((source) => !forPhones(source)).sort((a, b) => leastWidth(b) - leastWidth(a));
  const srcsetOf = ({ attribs }: Element): string | undefined =>
    attribs['data-srcset'] || attribs['data-lazy-srcset'] || attribs.srcset;
  const shownWidth = Number(image.attribs.width) || 300;
  const sized = fromSrcsets([...wide, image].map(srcsetOf), shownWidth);
  // These two as often hold the address of a page.
  const doubtful = fromAttributes(image, ['url', 'image']).filter(({ href }) => hasImageExtension(href));
  const lazy = [...fromAttributes(image, LAZY), ...doubtful];
  // Beside a lazy source, a plain `srcset` with no sizes is a placeholder.
  const waiting = !sized[0]?.width && sized.length === 1 && !image.attribs['data-srcset'] && wide.length === 0;
  const isStandIn = lazy.length > 0 || Boolean(image.attribs['data-srcset'] || image.attribs['data-lazy-srcset']);
  return [
    ...fromAttributes(image, FULL_SIZE),
    ...(waiting ? [...lazy, ...sized.map((one) => ({ ...one, isStandIn }))] : [...sized, ...lazy]),
    ...(image.attribs.src?.trim() ? [{ href: image.attribs.src.trim(), isStandIn }] : []),
    ...fromSrcsets(sources.filter(forPhones).map(srcsetOf), shownWidth),
  ];
}

export function lazyBackgrounds(element: Element): Source[] {
  const named = fromAttributes(element, BACKGROUND).map(({ href }) => ({ href: cssUrls(href)[0] ?? href }));
  const plain = fromAttributes(element, ['src']).filter(({ href }) => hasImageExtension(href));
  return [...fromSrcsets([element.attribs['data-bgset']], 300), ...named, ...plain];
}

const CSS_URL = /url\(\s{0,40}(?:"([^"]*)"|'([^']*)'|([^\s"'()]*))\s*\)(?:\s*([\d.]+)(?:x|dppx))?/gi;

/** The images in a CSS value. Of an `image-set()`, only the densest. */
function cssUrls(value: string): string[] {
  const found = [...value.matchAll(CSS_URL)].map(([, double, single, bare, density]) => ({
    href: (double ?? single ?? bare ?? '').replace(/\\(\W)/g, '$1'),
    density: Number(density ?? 1),
  }));
  const densest = found.reduce((most, { density }) => Math.max(most, density), 0);
  return found.filter(({ href, density }) => href && density === densest).map(({ href }) => href);
}

/** The background images that a list of CSS declarations sets. */
export function backgroundUrls(declarations: string): string[] {
  if (!/url\(/i.test(declarations)) return [];
  // A semicolon in a data: URL is followed by no "name:".
  const each = declarations.split(/;(?=\s*[\w-]+\s*:)/);
  return each.filter((one) => /^\s*background(-image)?\s*:/i.test(one)).flatMap(cssUrls);
}

/** The rules of a style sheet that set a background image, those inside `@media` too. */
export function backgroundRules(css: string): { selector: string; declarations: string }[] {
  if (!/url\(/i.test(css)) return [];
  const blocks = css.replace(/\/\*[\s\S]*?(\*\/|$)/g, '').split('}');
  return blocks.flatMap((block) => {
    const [declarations = '', prelude = ''] = block.split('{').reverse();
    const selector = (prelude.split(';').at(-1) ?? '').replace(/::?(before|after)/g, '').trim();
    return selector && backgroundUrls(declarations).length > 0 ? [{ selector, declarations }] : [];
  });
}
