import { LRUCache } from 'lru-cache';
import { type Headers, headersOf, type Replacement } from '../navigation/documents.js';
import type { PausedRequest } from './paused-request.js';

export const SHARED_TYPES = ['Script', 'Stylesheet', 'Font'];
const MAX_BYTES = 64 * 2 ** 20;
const MAX_FILE = 8 * 2 ** 20;

/** How many more milliseconds anyone may be given this response. It has to say `public`, since cookies may have asked for it. */
export function sharedLifetime(status: number, headers: Headers): number {
  const { 'cache-control': control = '', vary = '', age } = headers;
  const varies = vary.split(',').some((name) => !/^\s*(accept-encoding|origin|)\s*$/i.test(name));
  const isPublic = /\bpublic\b/i.test(control) && !/\b(private|no-cache|no-store)\b/i.test(control);
  if (status !== 200 || varies || !isPublic) return 0;
  const limits = [...control.matchAll(/\b(?:max-age|s-maxage)="?(\d+)/gi)].map(([, seconds]) => Number(seconds));
  return limits.length > 0 ? 1000 * Math.max(0, Math.min(...limits) - (Number(age) || 0)) : 0;
}

/** Public scripts, styles and fonts for all of a browser's contexts, each of which has an HTTP cache of its own. */
export class SharedCache {
  readonly #files = new LRUCache<string, Replacement>({
    maxSize: MAX_BYTES,
    sizeCalculation: ({ body }) => body.length + 1000,
  });

  /** Answers a request, or sends it and keeps its response. Tells whether it was one for this cache. */
  async handle(paused: PausedRequest): Promise<boolean> {
    const { request, resourceType } = paused.event;
    const asked = headersOf(Object.entries(request.headers).map(([name, value]) => ({ name, value })));
    if (!SHARED_TYPES.includes(resourceType) || asked.authorization) return false;
    // A server may choose a bundle by the browser, without saying so.
    const key = JSON.stringify([request.url, asked.origin, asked['user-agent']]);
    const { incoming } = paused;
    if (!incoming) {
      const file = this.#files.get(key);
      await (file || paused.event.responseErrorReason ? paused.release(file) : paused.send());
      return true;
    }
    const ttl = sharedLifetime(incoming.status, incoming.headers);
    const body = ttl > 0 ? await paused.peek(MAX_FILE) : undefined;
    const { 'set-cookie': _cookies, ...headers } = incoming.headers;
    if (body) this.#files.set(key, { status: 200, headers, body }, { ttl });
    await paused.release();
    return true;
  }
}
