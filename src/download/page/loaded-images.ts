import { LRUCache } from 'lru-cache';
import type { Response as PageResponse } from 'playwright';
import type { Request } from '../../core/request.js';
import { Response } from '../../core/response.js';
import type { Runtime } from '../../core/runtime.js';
import { within } from '../../util/deadline.js';
import type { Listen } from './listen.js';

const MAX_BYTES = 128 * 2 ** 20;
const MAX_IMAGE = 8 * 2 ** 20;
const MAX_URLS = 20_000;
const BODY_WAIT = 2000;

interface Image {
  headers: Record<string, string>;
  body: Buffer;
}

const keyOf = ({ session = 'default' }: Request, url: string): string => `${session} ${url}`;

/** Whether a plain request for its URL would get the same bytes. The browser gives SVG as text, which may differ. */
function isReusable(response: PageResponse): boolean {
  const { 'content-type': type = '', 'content-length': length, vary = '' } = response.headers();
  const isWhole = response.status() === 200 && !response.fromServiceWorker() && !(Number(length) > MAX_IMAGE);
  return isWhole && /^image\/(?!svg)/i.test(type) && !/\*|accept(?!-encoding)/i.test(vary);
}

/** Keeps the images that pages have loaded until the image pipeline asks for them, so that a site serves each once. */
export class LoadedImages {
  readonly #images = new LRUCache<string, Image>({
    maxSize: MAX_BYTES,
    maxEntrySize: MAX_IMAGE,
    sizeCalculation: ({ body }) => body.length + 1000,
  });
  /** Those that need not be read again, such as a logo on every page. */
  readonly #read = new LRUCache<string, true>({ max: MAX_URLS });

  constructor(private readonly runtime: Runtime) {}

  /** Await the result before the tab moves on. */
  watch(on: Listen, page: Request): (() => Promise<unknown>) | undefined {
    if (!this.runtime.wantsImages) return undefined;
    const readings = new Set<Promise<unknown>>();
    on('requestfinished', (request) => {
      const [response, key] = [request.existingResponse(), keyOf(page, request.url())];
      if (request.resourceType() !== 'image' || !response || this.#read.has(key) || !isReusable(response)) return;
      this.#read.set(key, true);
      // One that cannot be read is downloaded.
      const reading = this.#keep(key, response).catch(() => {});
      readings.add(reading);
      void reading.then(() => readings.delete(reading));
    });
    return () => within(BODY_WAIT, Promise.all(readings), () => new Error('late')).catch(() => {});
  }

  /** The answer to a pipeline's request, if a page of its session has loaded that URL. */
  take(request: Request): Response | undefined {
    const { url, saveTo, maxSize = this.runtime.settings.maxSize } = request;
    const image = saveTo ? undefined : this.#images.get(keyOf(request, url));
    if (!image || (maxSize > 0 && image.body.length > maxSize)) return undefined;
    this.#images.delete(keyOf(request, url));
    this.runtime.stats.inc('browser.images.reused');
    return new Response({ request, url, status: 200, ...image });
  }

  async #keep(key: string, response: PageResponse): Promise<void> {
    const { 'content-encoding': coding, 'content-length': length, ...headers } = response.headers();
    const body = await response.body();
    // The browser drops the bytes of an image that it could not decode.
    if (body.length > 0 && (coding || !length || body.length === Number(length)))
      this.#images.set(key, { headers, body });
  }
}
