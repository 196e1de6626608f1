import { LRUCache } from 'lru-cache';
import type { CDPSession, Request as PageRequest } from 'playwright';
import type { Headers, Replacement } from '../navigation/documents.js';
import { readStream } from './paused-request.js';

export const SHARED_TYPES = ['Script', 'Stylesheet', 'Font'];
const MAX_BYTES = 64 * 2 ** 20;
const MAX_FILE = 8 * 2 ** 20;
const MAX_READS = 20;

/** How many more milliseconds anyone may be given this response. It has to say `public`, since a cookie may have earned it. */
export function sharedLifetime(status: number, headers: Headers): number {
  const { 'cache-control': control = '', vary = '', age } = headers;
  const varies = vary.split(',').some((name) => !/^\s*(accept-encoding)?\s*$/i.test(name));
  const isPublic = /\bpublic\b/i.test(control) && !/\b(private|no-cache|no-store)\b/i.test(control);
  if (status !== 200 || varies || !isPublic) return 0;
  const limits = [...control.matchAll(/\b(?:max-age|s-maxage)="?(\d+)/gi)].map(([, seconds]) => Number(seconds));
  return limits.length > 0 ? 1000 * Math.max(0, Math.min(...limits) - (Number(age) || 0)) : 0;
}

/** A server may choose a bundle by the browser, or allow the one origin that asks, without saying so. */
function keyOf(url: string, page: string, headers: Headers): string {
  const userAgent = Object.entries(headers).find(([name]) => name.toLowerCase() === 'user-agent')?.[1];
  return JSON.stringify([url, URL.parse(page)?.origin, userAgent]);
}

/** Public scripts, styles and fonts for all of a browser's contexts, each of which has an HTTP cache of its own. */
export class SharedCache {
  readonly #files = new LRUCache<string, Replacement>({
    maxSize: MAX_BYTES,
    sizeCalculation: ({ body }) => body.length + 1000,
  });
  readonly #reading = new Set<string>();

  get(url: string, page: string, headers: Headers): Replacement | undefined {
    return this.#files.get(keyOf(url, page, headers));
  }

  /** Keeps what a tab's main frame has loaded. It is read again from the context's cache, since Playwright gives it as text. */
  async keep(request: PageRequest, page: string, cdp: CDPSession, frameId: string): Promise<void> {
    const [url, response] = [request.url(), request.existingResponse()];
    if (!response || response.fromServiceWorker() || request.frame().parentFrame()) return;
    const { 'set-cookie': _cookies, ...headers } = response.headers();
    const [key, ttl] = [keyOf(url, page, request.headers()), sharedLifetime(response.status(), headers)];
    if (ttl === 0 || this.#files.has(key) || this.#reading.has(key) || this.#reading.size >= MAX_READS) return;
    this.#reading.add(key);
    try {
      const options = { disableCache: false, includeCredentials: false };
      const { resource } = await cdp.send('Network.loadNetworkResource', { frameId, url, options });
      const body = resource.stream && (await readStream(cdp, resource.stream, MAX_FILE));
      if (body && resource.success && resource.httpStatusCode === 200)
        this.#files.set(key, { status: 200, headers, body }, { ttl });
    } finally {
      this.#reading.delete(key);
    }
  }
}
