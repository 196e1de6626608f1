import type { CheerioAPI } from 'cheerio';
import { compileCss } from '../select/css.js';
import { findData, type Json, type PageData } from '../select/data.js';
import { quote, SelectError } from '../select/errors.js';
import { submitForm } from '../select/forms.js';
import { type FoundImage, findImages } from '../select/images.js';
import { findLinks, isWebUrl, type Link, leadByScript, linkPolicy, pagePolicy } from '../select/links.js';
import { toMarkdown } from '../select/markdown.js';
import { Page } from '../select/page.js';
import type { Extracted, Fields } from '../select/selection.js';
import { Selection } from '../select/selection.js';
import { readTables } from '../select/tables/read.js';
import type { TableRecord } from '../select/tables/records.js';
import type { XPathOptions } from '../select/xpath.js';
import type { ActionResult } from './action.js';
import { redactUrl, UsageError } from './errors.js';
import { type Destination, destinationsOf, type FollowTarget, requestsFrom, type SubmitOptions } from './follow.js';
import { filterLinks, type LinkOptions, linkOptions } from './link-options.js';
import type { Request } from './request.js';
import type { RequestOptions } from './request-options.js';
import { show, validate } from './validate.js';

/** All that a response is made of. `response.parts` gives it back, to store or to copy with changes. */
export interface ResponseParts {
  request: Request;
  /** The final URL. */
  url: string;
  status: number;
  /** Names are in lower case. Several `set-cookie` values are joined by line breaks, any others by commas. */
  headers: Record<string, string>;
  /** Bytes as they were sent, or text that is already decoded, such as a rendered page. */
  body: Buffer | string;
  rendered?: boolean;
  actions?: ActionResult[];
  captured?: Response[];
  screenshot?: Buffer;
  /** Milliseconds from sending the request to the response's headers. */
  latency?: number;
  /** The URLs that redirected here, first to last. */
  redirects?: string[];
  /** Where a rendered request's own redirects ended, with its fragment, before any script or action moved the page. */
  loadedUrl?: string;
  /** The URLs that the page tried to open in other windows. */
  popups?: string[];
  cached?: boolean;
  /** App state that the page held in globals, by name, for `data()`. */
  appState?: Record<string, unknown>;
  /** What the browser saw of images beyond the HTML, for `images()`. */
  pictures?: string;
  /** The key, in the job, of the `sessionStorage` that the page left in its tab. */
  sessionStorage?: string;
  /** Which step of a `paginate` or `clickEach` the page was read at. */
  step?: number;
  /** The step brought no new state of the page, so it is for no callback. */
  isStale?: boolean;
  /** No step follows it. */
  isLast?: boolean;
}

/**
 * Drops the tree of a response that the crawl is done with. What waited for the download is old by V8's count, and even
 * as garbage would carry the tree into the old heap, which costs as much as parsing did.
 */
export let release: (response: Response) => void;

/** By response: the matches that `followAll` was given and found no link in. The engine warns of them. */
export const linklessMatches = new WeakMap<Response, string>();

/** A downloaded page. `Name` is the names of the spider's methods. */
export class Response<Name extends string = string> {
  readonly request: Request<Name>;
  /** The final URL. */
  readonly url: string;
  readonly status: number;
  /** Names are in lower case. */
  readonly headers: Record<string, string>;
  /** It came from the browser. */
  readonly rendered: boolean;
  /** A result for each of the request's actions. */
  readonly actions: ActionResult[];
  /** The page's own fetches that the request's `capture` matched. */
  readonly captured: Response[];
  readonly screenshot?: Buffer;
  /** Milliseconds from sending the request to the response's headers. */
  readonly latency: number;
  /** The URLs that redirected here, first to last. */
  readonly redirects: string[];
  /** The URLs that the page tried to open in other windows. */
  readonly popups: string[];
  /** It came from the HTTP cache. */
  readonly cached: boolean;
  /** Which of the responses of a `paginate` or `clickEach` this is, from 0. */
  readonly step: number;
  readonly #page: Page;
  #body?: Buffer;
  #policy?: { name: string | undefined };

  static {
    release = (response) => response.#page.release();
  }

  constructor(/** @internal */ readonly parts: ResponseParts) {
    this.request = parts.request as Request<Name>;
    this.url = parts.url;
    this.status = parts.status;
    this.headers = parts.headers;
    this.rendered = parts.rendered ?? false;
    this.actions = parts.actions ?? [];
    this.captured = parts.captured ?? [];
    this.screenshot = parts.screenshot;
    this.latency = parts.latency ?? 0;
    this.redirects = parts.redirects ?? [];
    this.popups = parts.popups ?? [];
    this.cached = parts.cached ?? false;
    this.step = parts.step ?? 0;
    this.#page = new Page(parts.url, parts.body, parts.headers['content-type']);
  }

  get meta(): Request['meta'] {
    return this.request.meta;
  }

  get body(): Buffer {
    this.#body ??= typeof this.parts.body === 'string' ? Buffer.from(this.parts.body) : this.parts.body;
    return this.#body;
  }

  /** The body, decoded as a browser would. */
  get text(): string {
    return this.#page.text;
  }

  /** The document, in cheerio. */
  get $(): CheerioAPI {
    return this.#page.$;
  }

  json<Value = Json>(): Value {
    try {
      // Some APIs start with a line that keeps other sites from running the answer as a script.
      return JSON.parse(this.text.replace(/^(\)\]\}',?|while ?\(1\);|for ?\(;;\);)/, ''));
    } catch (cause) {
      const type = this.headers['content-type'] ?? 'no content type';
      const problem = `is not JSON (status ${this.status}, ${type}). It starts: ${quote(this.text)}`;
      throw new SelectError(`${redactUrl(this.url)} ${problem}`, { cause });
    }
  }

  /** Takes `::text` and `::attr(name)`. */
  css(query: string): Selection {
    return this.#document().css(query);
  }

  xpath(query: string, options?: XPathOptions): Selection {
    return this.#document().xpath(query, options);
  }

  /** Reads an object, each field from a selector or a `field()`. */
  extract<const Shape extends Fields>(fields: Shape): Extracted<Shape> {
    return this.#document().extract(fields);
  }

  /** The page's links to other web pages, once each and in order. */
  links(options: LinkOptions = {}): Link[] {
    const { within } = validate(linkOptions, options, 'links()');
    const { matches } = within === undefined ? this.#document() : this.css(within);
    return filterLinks(findLinks(this.#page, matches, this.headers['x-robots-tag']), options);
  }

  /** The images of the page, or of the part that the selector `scope` matches, each at its best size. */
  images(scope?: string): FoundImage[] {
    if (scope !== undefined) compileCss(scope);
    const { url, headers, parts } = this;
    return findImages(this.$, { url, baseUrl: this.#page.baseUrl, scope, headers, pictures: parts.pictures });
  }

  /** The HTML tables and ARIA grids of the page, or those that `selector` matches or holds, as records keyed by header. */
  tables(selector?: string): TableRecord[][] {
    return readTables(this.#page.root, (selector === undefined ? this.#document() : this.css(selector)).matches);
  }

  /** JSON-LD, Open Graph and embedded app state. */
  data(): PageData {
    const found = findData(this.#page);
    return { ...found, appState: { ...found.appState, ...this.parts.appState } };
  }

  /** The main content, as Markdown. */
  markdown(): string {
    const isMarkup = !this.#page.xml && /^$|html/i.test(this.headers['content-type'] ?? '');
    return isMarkup ? toMarkdown(this.#page) : this.text;
  }

  /** Makes `href` absolute, against the final URL and `<base>`. */
  urljoin(href: string): string {
    const url = typeof href === 'string' ? this.#page.resolve(href) : undefined;
    if (url === undefined) throw new UsageError(`urljoin() on ${redactUrl(this.url)}: ${show(href)} is not a URL.`);
    return url;
  }

  /** A request for one link. For a selection, that is its first. */
  follow(target: FollowTarget, options?: RequestOptions<Name>): Request<Name> {
    const [first] = destinationsOf(this.#page, target);
    if (first?.url) return this.#requests([{ ...first, url: first.url }], options)[0] as Request<Name>;
    throw new UsageError(
      `follow() on ${redactUrl(this.url)} got no link: ${show(target)}. ` +
        'Where the link may be missing, use followAll(), which gives nothing then.',
    );
  }

  /** A request for each web link. Text is a CSS selector; a missing value, `mailto:` and their like are skipped. */
  followAll(
    targets: string | Selection | Iterable<FollowTarget | null | undefined>,
    options?: RequestOptions<Name>,
  ): Request<Name>[] {
    const given = typeof targets === 'string' ? this.css(targets) : (targets ?? []);
    const list = given instanceof Selection ? [given] : [...given];
    const destinations = list
      .flatMap((target) => destinationsOf(this.#page, target))
      .filter((one): one is Destination & { url: string } => isWebUrl(one.url));
    const matches = list.flatMap((target) => (target instanceof Selection ? target.matches : []));
    if (leadByScript(this.#page, matches))
      linklessMatches.set(this, typeof targets === 'string' ? show(targets) : '...');
    return this.#requests(destinations, options);
  }

  /** The request that a browser would send for one of the page's forms, with `form`'s values over the page's own. */
  submit({ selector, form, button, ...options }: SubmitOptions<Name> = {}): Request<Name> {
    const sent = submitForm(this.#page, { selector, form, button }, options.method);
    const { url, post } = sent;
    const headers = post && { 'content-type': post.type, origin: new URL(this.url).origin, ...options.headers };
    const destination = { url, refererPolicy: linkPolicy(sent.form) };
    return this.#requests([destination], post ? { ...options, headers, body: post.body } : options)[0] as Request<Name>;
  }

  #document(): Selection {
    return new Selection(this.#page, [this.#page.root]);
  }

  #requests(destinations: (Destination & { url: string })[], options?: RequestOptions<Name>): Request<Name>[] {
    this.#policy ??= { name: pagePolicy(this.#page, this.headers['referrer-policy']) };
    const { request, url, parts } = this;
    const sessionStorage = parts.rendered ? parts.sessionStorage : request.sessionStorage;
    return requestsFrom({ request, url, policy: this.#policy.name, sessionStorage }, destinations, options);
  }
}
