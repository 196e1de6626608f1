import { join } from 'node:path';
import type { Crawl, Middleware } from '../core/crawl.js';
import { DownloadError, HttpError, IgnoreRequest, redactUrl } from '../core/errors.js';
import { isPage, isRequest, type Request, request } from '../core/request.js';
import type { RequestOptions } from '../core/request-options.js';
import type { Response } from '../core/response.js';
import { runtimeOf } from '../core/runtime.js';
import { SENDING } from '../core/sending.js';
import type { Spider } from '../core/spider.js';
import { withFolderLock } from '../file-stores/folder-lock.js';
import { scroll } from '../page-actions/builders.js';
import { SelectError } from '../select/errors.js';
import { withoutAnchor } from '../select/links.js';
import { fromSitemap } from '../sources/sitemap.js';
import { type Changes, updateFolder } from './folder.js';
import { readIndex } from './index-file.js';
import { anchorSpelling, readPage, saysNotFound } from './read-page.js';
import { visitsOf } from './site.js';
import { pageKey, underAny } from './urls.js';

const MISSING = [404, 410];

/** The options of each request but the start requests. */
const follow = (roots: readonly string[]): RequestOptions => ({ allowStatus: MISSING, meta: { roots } });

async function noteMissing({ url, meta, request: { referer } }: Response, crawl: Crawl): Promise<void> {
  if (!meta.roots) throw new SelectError(`${redactUrl(url)} says that it is not found. Check the URL.`);
  crawl.stats.inc('pages.missing');
  if (referer) crawl.log.warn('%s', redactUrl(`${referer} links to ${url}, which is not found.`));
  await visitsOf(crawl).set(pageKey(url), { isMissing: true });
}

/** Notes where each URL led, before the engine drops the second way to one page, and whether its data came. */
const noteFetch: Middleware = async (sent, next, crawl) => {
  const answer = await next(sent);
  if (isRequest(answer) || !isPage(sent)) return answer;
  answer.meta.lacksData = Boolean(sent[SENDING]?.data?.failures.size);
  const [key, leadsTo] = [pageKey(sent.url), pageKey(answer.url)];
  if (key !== leadsTo) await visitsOf(crawl).set(key, { leadsTo });
  return answer;
};

/** The pages in the sitemaps of each site, and in one that lies at a start URL. A site need have none. */
async function* listed(starts: readonly string[], crawl: Crawl): AsyncIterable<string> {
  const sources = starts.flatMap((url) => {
    const folder = new URL('.', url.replace(/[?#].*/, '').replace(/(?<=\/[^/.]+)$/, '/'));
    return [new URL('/', url).href, ...(folder.pathname === '/' ? [] : [`${folder.href}sitemap.xml`])];
  });
  for (const source of new Set(sources)) {
    try {
      for await (const { url } of fromSitemap(source, crawl)) yield url;
    } catch (error) {
      if (![HttpError, SelectError, IgnoreRequest, DownloadError].some((kind) => error instanceof kind)) throw error;
      const isFault = error instanceof DownloadError || (error instanceof HttpError && error.status >= 429);
      if (isFault) crawl.stats.inc('sitemaps.failed');
      crawl.log[isFault ? 'warn' : 'debug']('%s', `No sitemap was read. ${(error as Error).message}`);
    }
  }
}

/** Crawls what lies under `starts` and, as it closes, writes `folder`. Its items are the pages as they were read. */
export function pagesSpider(starts: readonly string[], folder: string, onWritten: (changes: Changes) => void): Spider {
  /** The pages under `roots` that no link may lead to: those of the sitemaps, and those of the last run. */
  async function* unlinked(roots: readonly string[], crawl: Crawl): AsyncIterable<Request> {
    // They lie at no depth, so a limit on it could not hold them.
    if (crawl.settings.maxDepth !== undefined) return;
    const isInside = underAny(roots);
    const options = follow(roots === starts ? [] : roots);
    for await (const url of listed(roots, crawl)) if (isInside(url)) yield request(url, options);
    for (const { url } of await readIndex(folder)) if (isInside(url)) yield request(url, options);
  }

  return {
    name: 'pages',
    settings: { actions: [scroll({ optional: true })], consent: 'reject' },
    middleware: [noteFetch],

    async *start(crawl) {
      for (const url of starts) yield request(url, { priority: 1 });
      yield* unlinked(starts, crawl);
    },

    async *parse(response, crawl) {
      // A start URL that redirects, as /latest/ does to /v2/, stands for where it leads.
      const isMovedStart = !response.meta.roots && !underAny(starts)(response.url);
      const roots: string[] = response.meta.roots ?? (isMovedStart ? [response.url] : []);
      const isInside = underAny([...starts, ...roots]);
      if (!isInside(response.url)) return;
      if (MISSING.includes(response.status)) return await noteMissing(response, crawl);
      if (!(response.headers['content-type'] ?? 'html').includes('html')) return;

      const respell = anchorSpelling(response);
      const links = response.links().map((link) => ({ ...link, url: withoutAnchor(respell(link.url)) }));
      yield* response.followAll(
        links.filter(({ url }) => isInside(url)),
        follow(roots),
      );
      if (isMovedStart) yield* unlinked(roots, crawl);

      const page = readPage(response);
      if (saysNotFound(page)) return await noteMissing(response, crawl);
      if (!page.markdown) return;
      await visitsOf(crawl).set(pageKey(page.url), { page });
      yield { url: page.url, title: page.title, markdown: page.markdown };
    },

    async close(reason, crawl) {
      const setbacks = ['failed', 'errors', 'sitemaps.failed', 'ignored.depth', 'pages.incomplete'];
      const isWhole = reason === 'finished' && setbacks.every((name) => crawl.stats.get(name) === 0);
      const run = { starts, isWhole, visits: visitsOf(crawl), onProgress: () => runtimeOf(crawl).keepAlive?.() };
      onWritten(await withFolderLock(join(folder, '.render-crawl-lock'), () => updateFolder(folder, run)));
    },
  };
}
