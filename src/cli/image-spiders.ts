import { existsSync, statSync } from 'node:fs';
import { readdir, stat } from 'node:fs/promises';
import { join, resolve } from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';
import type { Crawl, Middleware } from '../core/crawl.js';
import { UsageError } from '../core/errors.js';
import type { Store } from '../core/output.js';
import { type Request, request } from '../core/request.js';
import { Response } from '../core/response.js';
import type { Spider } from '../core/spider.js';
import { readKept, readRejected } from '../dataset/read.js';
import { scroll } from '../page-actions/builders.js';
import { hasImageExtension } from '../select/images/sources.js';
import { readUrlFile, typedUrl } from '../sources/url-file.js';

/** Scrolling a long gallery to its end takes this many times what a page is usually given. */
const SCROLL_ALLOWANCE = 4;
const BATCH = 32;
const CAPTIONS = ['caption', 'text', 'alt', 'title', 'description'];
const LICENSES = ['license', 'licence'];

interface Listed {
  url: string;
  caption?: string;
  license?: string;
  columns?: Record<string, unknown>;
}

/**
 * Only a request can be queued, resumed and shared among workers, so listed images travel in one, which `answer` answers
 * without a download. Its URL makes their host one that the crawl starts from.
 */
const carry = (url: string, imageUrls: Listed[]): Request =>
  request(url, { render: false, dedupe: false, meta: { imageUrls } });

const answer: Middleware = async (request, next) =>
  request.meta.imageUrls
    ? new Response({ request, url: 'about:blank', status: 200, headers: {}, body: '' })
    : next(request);

async function* inRequests(images: AsyncIterable<Listed>): AsyncIterable<Request> {
  const hostOf = (url = ''): string | undefined => URL.parse(url)?.host;
  let batch: Listed[] = [];
  for await (const image of images) {
    if (batch[0] && (batch.length >= BATCH || hostOf(image.url) !== hostOf(batch[0].url))) {
      yield carry(batch[0].url, batch);
      batch = [];
    }
    batch.push(image);
  }
  if (batch[0]) yield carry(batch[0].url, batch);
}

/** Yields the images of local files and folders, and of every page that links lead to within the given sites. */
export function placesSpider(given: readonly string[], { scope, store }: { scope?: string; store: string }): Spider {
  const places = given.map(placeOf);
  const urls = places.filter((place) => place instanceof URL);
  const options = ({ settings }: Crawl): { timeout: number } => ({
    timeout: Math.min(SCROLL_ALLOWANCE * settings.timeout, 2 ** 31 - 1),
  });
  return {
    name: 'images',
    allowedDomains: urls.map((url) => url.host.replace(/^www\./, '')),
    settings: { actions: [scroll({ optional: true })], consent: 'reject' },
    middleware: [answer],
    async *start(crawl) {
      for (const place of places) {
        if (place instanceof URL) yield request(place, options(crawl));
        else yield* inRequests(imagesAt(place, resolve(store)));
      }
    },
    *parse(response, crawl) {
      if (response.meta.imageUrls) {
        yield { imageUrls: response.meta.imageUrls };
        return;
      }
      const type = response.headers['content-type'] ?? 'html';
      if (type.startsWith('image/')) yield { page: response.url, imageUrls: [response.url] };
      if (!type.includes('html')) return;
      const imageUrls = response.images(scope);
      if (imageUrls.length > 0) yield { page: response.url, imageUrls };
      const images = new Set(imageUrls.map(({ url }) => url));
      yield* response.followAll(
        response.links().filter(({ url }) => !images.has(url)),
        options(crawl),
      );
    },
  };
}

/** A page's URL, or a local path. */
function placeOf(given: string): URL | string {
  const path = given.startsWith('file:') ? fileURLToPath(given) : given;
  const url = /^[./\\]/.test(path) && !path.startsWith('//') ? undefined : typedUrl(given);
  if (!existsSync(path)) {
    if (url) return new URL(url);
    throw new UsageError(`'${given}' is neither a web address nor a folder that exists.`);
  }
  if (!statSync(path).isDirectory() && !isImageName(path)) {
    throw new UsageError(`${given} is no folder or image. For a file of images' URLs, use --image-urls ${given}.`);
  }
  // A mirror or an earlier dataset is often named after its site.
  if (url && statSync(path).isDirectory()) {
    throw new UsageError(`'${given}' could be a site or a folder. Write ${url} or ./${given}.`);
  }
  return resolve(path);
}

/** HEIC cannot be read, and is listed so that its row says so. */
const isImageName = (path: string): boolean => hasImageExtension(pathToFileURL(path).href) || /\.hei[cf]$/i.test(path);

async function* imagesAt(path: string, store: string): AsyncIterable<Listed> {
  if (path === store)
    throw new UsageError(`${path} is the store itself. To apply other rules to it, use "dataset judge".`);
  let isEmpty = true;
  for await (const file of (await stat(path)).isDirectory() ? imageFiles(path, store) : [path]) {
    isEmpty = false;
    yield { url: pathToFileURL(file).href };
  }
  if (isEmpty)
    throw new UsageError(`${path} holds no images: no .jpg, .png, .webp, .avif, .gif, .tiff, .bmp or .svg file.`);
}

/** Leaves out hidden files and the store. Links to folders are not followed. */
async function* imageFiles(folder: string, store: string): AsyncIterable<string> {
  for (const entry of await readdir(folder, { withFileTypes: true })) {
    const path = join(folder, entry.name);
    if (entry.name.startsWith('.') || path === store) continue;
    if (entry.isDirectory()) yield* imageFiles(path, store);
    else if (isImageName(path)) yield path;
  }
}

/** Yields the images in a user's file, each with the other columns of its row. */
export function listSpider(file: string): Spider {
  async function* listed({ log }: Crawl): AsyncIterable<Listed> {
    for await (const { url, fields } of readUrlFile(file, { images: true, warn: (message) => log.warn(message) })) {
      const column = (names: string[]) => names.map((name) => String(fields[name] ?? '').trim()).find(Boolean);
      const columns = Object.keys(fields).length > 0 ? fields : undefined;
      yield { url, caption: column(CAPTIONS), license: column(LICENSES), columns };
    }
  }
  return {
    name: 'images',
    start: (crawl) => inRequests(listed(crawl)),
    middleware: [answer],
    parse: ({ meta }) => ({ imageUrls: meta.imageUrls }),
  };
}

/** Starts from the sites that a dataset came from, and asks them for nothing: its pipeline fetches what it lacks. */
export async function storeSpider(store: Store): Promise<Spider> {
  const origins = new Set<string>();
  for (const rows of [readKept(store), readRejected(store)]) {
    for await (const { url, page_url } of rows) origins.add(URL.parse(page_url || url)?.origin ?? 'null');
  }
  origins.delete('null');
  const starts = origins.size > 0 ? [...origins] : ['about:blank'];
  return { name: 'judge', start: () => starts.map((url) => carry(url, [])), middleware: [answer], parse() {} };
}
