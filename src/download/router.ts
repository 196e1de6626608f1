import type { Crawl, Handler } from '../core/crawl.js';
import type { Downloader, Gate, Series, Sessions } from '../core/download.js';
import { DownloadError, UsageError } from '../core/errors.js';
import type { Request } from '../core/request.js';
import { Response } from '../core/response.js';
import type { Runtime } from '../core/runtime.js';
import { show, suggest } from '../core/validate.js';
import { unlessAborted, within } from '../util/deadline.js';
import type { Inspector } from './browser/attempt.js';
import type { BrowserDownloader } from './browser/downloader.js';
import type { FetchBytes } from './http/by-browser.js';

export interface DownloadParts {
  runtime: Runtime;
  sessions: Sessions;
  gate: Gate;
  inspect: Inspector;
}

/** A handler as the router calls it. The built-in ones use the last two arguments too. */
type RoutedHandler = (request: Request, crawl: Crawl, onSend?: () => void, series?: Series) => Promise<Response>;

/** Holds a spider's handler to what the built-in ones promise: a response, within the request's `timeout`. */
function held(name: string, handler: Handler, { settings, signal }: Runtime): RoutedHandler {
  return async (request, crawl, onSend) => {
    const timeout = request.timeout ?? settings.timeout;
    const late = (): Error =>
      new DownloadError('timeout', request.url, `the handler '${name}' gave no response in ${timeout} ms`);
    const began = performance.now();
    onSend?.();
    const work = Promise.resolve().then(() => handler(request, crawl));
    const response = await within(timeout, unlessAborted(signal, work), late);
    // It may be the response to a fetch of the handler's own, and has to go to this request's callback.
    if (response instanceof Response)
      return new Response({ ...response.parts, request, latency: performance.now() - began });
    throw new UsageError(`The handler '${name}' returned ${show(response)}. Return createResponse({ request, body }).`);
  };
}

/** Sends each request to its handler. Neither built-in one is loaded before it is needed. */
export class Router implements Downloader {
  readonly #builtIn: Record<string, RoutedHandler> = {
    browser: async (request, _crawl, onSend, series) => (await this.browser()).download(request, onSend, series),
    http: (request, _crawl, onSend) => this.#overHttp(request, onSend),
  };
  #http?: Promise<Downloader>;
  #browser?: Promise<BrowserDownloader>;
  #closed = false;

  constructor(private readonly parts: () => DownloadParts) {}

  async download(request: Request, onSend?: () => void, series?: Series, crawl?: Crawl): Promise<Response> {
    if (this.#closed) throw new Error(`The crawl has ended, so ${request.url} is not fetched.`);
    const { runtime } = this.parts();
    const name = request.handler ?? (request.render ? 'browser' : 'http');
    return this.#handler(name, runtime)(request, crawl ?? runtime, onSend, series);
  }

  #handler(name: string, runtime: Runtime): RoutedHandler {
    const { handlers = {} } = runtime.spider;
    if (Object.hasOwn(this.#builtIn, name)) return this.#builtIn[name] as RoutedHandler;
    if (Object.hasOwn(handlers, name)) return held(name, handlers[name] as Handler, runtime);
    const names = Object.keys({ ...this.#builtIn, ...handlers });
    throw new UsageError(`The spider '${runtime.name}' has no handler '${name}'. ${suggest(name, names)}`);
  }

  async #overHttp(request: Request, onSend?: () => void): Promise<Response> {
    const loaded = request.purpose === 'media' && (await this.#browser?.catch(() => undefined))?.takeImage(request);
    if (loaded) return loaded;
    this.#http ??= import('./http/downloader.js').then((module) =>
      module.createHttpDownloader({ ...this.parts(), browser: () => this.#fetchBytes() }),
    );
    const http = await this.#http;
    onSend?.();
    return http.download(request);
  }

  browser(): Promise<BrowserDownloader> {
    this.#browser ??= import('./browser/downloader.js').then((module) =>
      module.createBrowserDownloader({
        ...this.parts(),
        fetchPlain: (request) => this.download({ ...request, handler: 'http' }),
      }),
    );
    return this.#browser;
  }

  /** Launches the browser while robots.txt is still on its way. The first download reports any fault. */
  warm(request: Request): void {
    if (this.#browser) return;
    this.browser()
      .then((browser) => (this.#closed ? undefined : browser.warm(request)))
      .catch(() => {});
  }

  #fetchBytes(): FetchBytes | undefined {
    if (!this.#browser && this.parts().runtime.settings.render === false) return undefined;
    return async (request) => (await this.browser()).fetchBytes(request);
  }

  async close(): Promise<void> {
    this.#closed = true;
    await Promise.all(
      [this.#http, this.#browser].map(async (opening) => (await opening?.catch(() => undefined))?.close()),
    );
  }
}
