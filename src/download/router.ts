import type { Downloader, Gate, Series, Sessions } from '../core/download.js';
import type { Request } from '../core/request.js';
import type { Response } from '../core/response.js';
import type { Runtime } from '../core/runtime.js';
import type { Inspector } from './browser/attempt.js';
import type { BrowserDownloader } from './browser/downloader.js';
import type { FetchBytes } from './http/by-browser.js';

export interface DownloadParts {
  runtime: Runtime;
  sessions: Sessions;
  gate: Gate;
  inspect: Inspector;
}

/** Sends each request to the browser or to the HTTP handler. Neither is loaded before it is needed. */
export class Router implements Downloader {
  #http?: Promise<Downloader>;
  #browser?: Promise<BrowserDownloader>;
  #closed = false;

  constructor(private readonly parts: () => DownloadParts) {}

  async download(request: Request, onSend?: () => void, series?: Series): Promise<Response> {
    if (this.#closed) throw new Error(`The crawl has ended, so ${request.url} is not fetched.`);
    if (request.render) return (await this.browser()).download(request, onSend, series);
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
      module.createBrowserDownloader({ ...this.parts(), fetchPlain: (request) => this.download(request) }),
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
