import type { Document, Element } from 'domhandler';
import { z } from 'zod';
import type { Crawl } from '../core/crawl.js';
import { validate } from '../core/validate.js';
import { quote, SelectError } from '../select/errors.js';
import { isElement, rawText } from '../select/nodes.js';
import { Page } from '../select/page.js';
import { Selection } from '../select/selection.js';
import { localName, streamXml, type XmlPlan } from '../select/xml-stream.js';
import { MAX_RECORD_LENGTH, withPlainLineEnds } from './lines.js';
import { type Opened, type ReadOptions, readSource, type Source } from './open.js';

export interface XmlOptions extends ReadOptions {
  /** The element that is one record, such as `product`. It needs no prefix, and its case does not count. */
  tag: string;
}

const xmlOptions = z.strictObject({ tag: z.string().min(1), encoding: z.string().optional() });

export function elementsOf(opened: Opened, wants: XmlPlan['wants']): AsyncIterable<Element> {
  return streamXml(withPlainLineEnds(opened.text), { wants, maxLength: MAX_RECORD_LENGTH });
}

/** The name of a document's first element, without its prefix. */
export function rootName({ head }: Opened): string | undefined {
  // A browser puts a note above the XML that it shows, and a server may print a warning there.
  if (!/^\s*<|^[^<]*<(\?xml|urlset|sitemapindex|rss|feed)[\s>]/.test(head)) return undefined;
  const name = /<([a-z_][\w:.-]*)/i.exec(head.replace(/<!--[\s\S]*?(-->|$)/g, ''))?.[1];
  return name && localName(name);
}

const prefixOf = ({ name }: Element): string => name.slice(0, name.indexOf(':') + 1);

/** Those with the element's own prefix come first: `title` before `media:title`. */
export function childrenNamed(element: Element, name: string): Element[] {
  const isForeign = (child: Element): number => Number(prefixOf(child) !== prefixOf(element));
  return element.children
    .filter((child): child is Element => isElement(child) && localName(child.name) === name)
    .sort((a, b) => isForeign(a) - isForeign(b));
}

/** The text of the first child that has one of `names` and is not empty. */
export function childText(element: Element, ...names: string[]): string | undefined {
  const texts = names.flatMap((name) => childrenNamed(element, name)).map((child) => rawText(child).trim());
  return texts.find(Boolean);
}

/** Streams the records of an XML document, each as a selection. */
export function xmlNodes(source: Source, crawl: Crawl, options: XmlOptions): AsyncIterable<Selection> {
  const { tag, encoding } = validate(xmlOptions, options, 'xmlNodes()');
  const wanted = tag.toLowerCase();
  return readSource(source, { crawl, encoding }, async function* (opened) {
    if (!rootName(opened)) throw new SelectError(`It is not XML. It starts: ${quote(opened.head)}`);
    const others = new Set<string>();
    let found = false;
    const wants = (name: string): boolean => {
      if (others.size < 10) others.add(name);
      return name.toLowerCase() === wanted || localName(name) === wanted;
    };
    for await (const element of elementsOf(opened, wants)) {
      found = true;
      yield new Selection(Page.ofXml(opened.url, element.parent as Document), [element]);
    }
    if (!found) opened.warn(`${opened.name} has no <${tag}>. It starts with: ${[...others].join(', ')}.`);
  });
}
