import type { CheerioAPI } from 'cheerio';
import type { Document, Element } from 'domhandler';
import { decodeBytes, outputEncoding, percentEncode, sniffEncoding } from './encoding.js';
import { lazy } from './lazy.js';
import { findAll } from './nodes.js';
import { parseHtml, parseXml } from './parse.js';
import type { XPathTree } from './xpath-tree.js';

/** cheerio's main entry also loads an HTTP client. */
const cheerio = lazy<typeof import('cheerio/slim')>('cheerio/slim');

/** A body and its address, read as a document. Each step is taken when first needed, and once. */
export class Page {
  /** Kept here by the XPath engine. */
  xpathTree?: XPathTree;
  #encoding?: string;
  #text?: string;
  #xml?: boolean;
  #root?: Document;
  #$?: CheerioAPI;
  #metadata?: Element[];
  #baseUrl?: string;

  constructor(
    readonly url: string,
    private readonly body: Uint8Array | string,
    private readonly contentType = '',
  ) {}

  /** A page for XML that is already parsed. */
  static ofXml(url: string, root: Document): Page {
    const page = new Page(url, '', 'application/xml');
    page.#root = root;
    page.#encoding = 'utf-8';
    return page;
  }

  get encoding(): string {
    this.#encoding ??= sniffEncoding(this.body, this.contentType);
    return this.#encoding;
  }

  get text(): string {
    this.#text ??= typeof this.body === 'string' ? this.body : decodeBytes(this.body, this.encoding);
    return this.#text;
  }

  /** Feeds are often served as text or HTML, so the body has a say too. */
  get xml(): boolean {
    if (this.#xml === undefined) {
      const start = this.text.slice(0, 1024);
      const declared = /^[^;]*[/+]xml\s*(;|$)/i.test(this.contentType) || /^\s*<\?xml\s/.test(start);
      this.#xml = /html/i.test(this.contentType)
        ? /^\s*(<\?xml[^>]*>\s*)?<(rss|feed|urlset|sitemapindex|rdf:RDF)[\s>]/.test(start)
        : declared && /<([a-z][\w:]*)/i.exec(start)?.[1] !== 'html';
    }
    return this.#xml;
  }

  get root(): Document {
    this.#root ??= this.xml ? parseXml(this.text) : parseHtml(this.text);
    return this.#root;
  }

  get $(): CheerioAPI {
    this.#$ ??= cheerio().load(this.root, { xmlMode: this.xml, encodeEntities: 'utf8' } as object);
    return this.#$;
  }

  /** Drops the tree, which is built again if need be. One that may have been changed through `$` stays. */
  release(): void {
    this.xpathTree = undefined;
    if (!this.#$) [this.#root, this.#metadata] = [undefined, undefined];
  }

  /** The `<base>` and `<meta>` elements. A body that is not markup is never parsed for them. */
  get metadata(): Element[] {
    this.#metadata ??=
      /^$|html/i.test(this.contentType) && /<(base|meta)\s/i.test(this.text)
        ? findAll(this.root, ({ name }) => name === 'meta' || name === 'base')
        : [];
    return this.#metadata;
  }

  /** The contents of each `<meta>` of this name, which must be in lower case. */
  meta(name: string): string[] {
    return this.metadata.flatMap(({ attribs }) => (attribs.name?.toLowerCase() === name && attribs.content) || []);
  }

  get baseUrl(): string {
    if (this.#baseUrl === undefined) {
      const href = this.metadata.find(({ name, attribs }) => name === 'base' && 'href' in attribs)?.attribs.href;
      const base = href === undefined ? null : URL.parse(href, this.url);
      this.#baseUrl = base && !/^(data|javascript):/.test(base.protocol) ? base.href : this.url;
    }
    return this.#baseUrl;
  }

  /** The absolute URL that a browser would make of `href`: its query is in the page's own encoding. */
  resolve(href: string): string | undefined {
    const url = URL.parse(href, this.baseUrl);
    if (url && /[^\0-\x7f]/.test(href) && outputEncoding(this.encoding) !== 'utf-8') {
      const query = /^[^?#]*(\?[^#]*)/.exec(href.replace(/[\t\n\r]/g, '').trim())?.[1];
      if (query) url.search = percentEncode(query, this.encoding, ' "#\'<>');
    }
    return url?.href;
  }
}
