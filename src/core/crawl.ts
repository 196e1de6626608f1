import type { CrawlEvents, Item } from './events.js';
import type { Request } from './request.js';
import type { Response } from './response.js';
import type { Settings } from './settings/schema.js';
import type { Stats } from './stats.js';

/** As in pino: a message, or fields and then a message. */
export interface LogMethod {
  (message: string, ...values: unknown[]): void;
  (fields: object, message?: string, ...values: unknown[]): void;
}
export type Log = Record<'debug' | 'info' | 'warn' | 'error', LogMethod>;

/** A running crawl, as spiders, pipelines and middleware see it. */
export interface Crawl {
  /** The spider's name. */
  readonly name: string;
  readonly args: Readonly<Record<string, string>>;
  readonly log: Log;
  readonly stats: Stats;
  readonly settings: Readonly<Settings>;
  /** The spider's own data. A job stores it with each outcome and gives it back on resuming. */
  readonly state: Item;
  /** Returns a function that ends the listening. */
  on<Event extends keyof CrawlEvents>(event: Event, handler: (detail: CrawlEvents[Event]) => unknown): () => void;
  /** Finishes what is in flight, then closes with `reason`. */
  stop(reason?: string): void;
  /**
   * Downloads a request now, ahead of queued pages, within the per-host limits and through the middleware, with its
   * retries. It is not de-duplicated. Any status resolves; `IgnoreRequest` and `DownloadError` reject.
   */
  fetch(request: Request): Promise<Response>;
}

/** `Shape` is the item as it comes in. What goes out may have more fields, or others. */
export interface Pipeline<Shape = Item> {
  name: string;
  open?(crawl: Crawl): unknown;
  /** `response` is absent only for an item that an errback made without one. */
  process(item: Shape, context: { response: Response; crawl: Crawl }): Item | Promise<Item>;
  close?(crawl: Crawl): unknown;
}

/** Makes one try at downloading a request. A `DownloadError` that it throws is retried like any other. */
export type Handler = (request: Request, crawl: Crawl) => Response | Promise<Response>;

/** Wraps a download. A request that it returns is scheduled in the place of this one. */
export type Middleware = (
  request: Request,
  next: (request: Request) => Promise<Response | Request>,
  crawl: Crawl,
) => Promise<Response | Request>;

/** A spider's own middleware; or one placed by a built-in's name; or a built-in turned off. */
export type MiddlewareEntry =
  Middleware | { use: Middleware; before: string } | { use: Middleware; after: string } | { off: string };

/** Wraps all that one callback yields. */
export type SpiderMiddleware = (
  outputs: AsyncIterable<Request | Item>,
  response: Response,
  crawl: Crawl,
) => AsyncIterable<Request | Item>;
