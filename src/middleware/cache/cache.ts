import { createHash } from 'node:crypto';
import { join, resolve } from 'node:path';
import { failedAction } from '../../core/action.js';
import { encode } from '../../core/codec.js';
import type { Middleware } from '../../core/crawl.js';
import type { Sessions } from '../../core/download.js';
import { DownloadError } from '../../core/errors.js';
import { fingerprint } from '../../core/fingerprint.js';
import { isRequest, ownHandler, type Request } from '../../core/request.js';
import { Response } from '../../core/response.js';
import type { Runtime } from '../../core/runtime.js';
import type { SignIn } from '../../core/sign-in.js';
import { isPassingStatus } from '../../core/status.js';
import { cookiesGained } from '../../network/cookie-log.js';
import { type Next, sendAmended } from '../amend.js';
import { headersOf } from '../headers.js';
import { isSignedOut } from '../sign-in/signed-out.js';
import { restoreCookies } from './cookies.js';
import { conditions, isFresh, mayStore, updatedHeaders, varyNames } from './freshness.js';
import { CacheStore, type Found } from './store.js';

interface Answer {
  result: Response | Request;
  /** Whether the site was asked. */
  isNew: boolean;
}

/** Headers that do not choose what a site answers with, unless its `Vary` says so. */
const NOT_IN_KEY = new Set(['referer', 'user-agent', 'cache-control', 'pragma']);

const byName = ([a]: [string, unknown], [b]: [string, unknown]): number => (a < b ? -1 : 1);
const digest = (value: unknown): string => createHash('sha256').update(encode(value)).digest('hex').slice(0, 40);

/** Equal for two requests that ask for the same response. Stored caches depend on it, so it cannot change. */
export function cacheKey(request: Request, settings: Runtime['settings']): string {
  const { render, actions, capture, screenshot, consent, auth, cookies, followRedirects } = request;
  const headers = Object.entries(request.headers).filter(([name]) => !NOT_IN_KEY.has(name));
  const steps = actions?.map((action) => Object.entries(action).sort(byName)) ?? [];
  const {
    step,
    initScript = settings.initScript,
    prepare = settings.prepare,
    visibleOnly = settings.visibleOnly,
  } = request;
  const others = Object.entries({ step, initScript, prepare, visibleOnly }).filter(([, value]) => value);
  const rendering = render ? [steps, capture, screenshot, consent, ...others] : (ownHandler(request) ?? false);
  return digest([fingerprint(request), headers.sort(byName), auth, cookies, followRedirects ?? true, rendering]);
}

/** Answers from disk where it can, and stores what it cannot. */
export function cache({ settings, stats, log, name }: Runtime, sessions?: Sessions, signIn?: SignIn): Middleware {
  const { enabled, offline, policy, expires = Number.POSITIVE_INFINITY, dir } = settings.cache;
  const store = new CacheStore(resolve(dir ?? join(settings.workDir, 'cache', name.replace(/[^\p{L}\d_-]/gu, '_'))));
  const defaults = { 'user-agent': settings.userAgent, ...headersOf(settings) };

  function variantOf(request: Request, headers: Record<string, string>): string {
    const sent: Record<string, string | undefined> = { ...defaults, referer: request.referer, ...request.headers };
    return digest(varyNames(headers).map((header) => sent[header]));
  }

  async function keep(key: string, request: Request, response: Response, cookies?: string[]): Promise<void> {
    if (failedAction(response.actions) || response.status === 304 || isPassingStatus(response.status, settings)) return;
    try {
      if (policy === 'http' && !mayStore(request, response)) {
        const changed = !/^(GET|HEAD|OPTIONS)$/.test(request.method) && response.status < 400;
        const { 'content-type': _type, ...headers } = request.headers;
        return await store.delete(
          changed ? cacheKey({ ...request, method: 'GET', body: undefined, headers }, settings) : key,
        );
      }
      await store.write(key, response, { variant: variantOf(request, response.headers), cookies });
      stats.inc('cache.stored');
    } catch (error) {
      if (stats.get('cache.errors') === 0) log.warn('The cache cannot be written, and the crawl goes on: %s', error);
      stats.inc('cache.errors');
    }
  }

  function stillHolds(found: Found, request: Request): boolean {
    const now = Date.now();
    // What is stored for a request that is being retried is the answer that would not do.
    if (now - found.storedAt >= expires || (request.tries?.download ?? request.tries?.outage) !== undefined)
      return false;
    return policy === 'all' || isFresh(found, request.headers, now);
  }

  async function answer(request: Request, next: Next, found?: Found): Promise<Answer> {
    const fits = found && (policy === 'all' || found.variant === variantOf(request, found.parts.headers));
    if (found && (offline || (fits && stillHolds(found, request)))) {
      const result = await found.load(request);
      // It was stored before the spider had this `signIn`.
      if (signIn && (await isSignedOut(signIn, result, settings))) return answer(request, next);
      stats.inc('cache.hits');
      // A stored cookie would take the place of that of a later sign-in.
      if (sessions && !signIn && found.cookies?.length) await restoreCookies(await sessions.of(request), found);
      return { result, isNew: false };
    }
    if (offline) {
      stats.inc('cache.misses');
      const advice = 'Run once with cache.enabled and the same options and actions to store it.';
      throw new DownloadError('offline', request.url, `it is not in the cache (${store.dir}). ${advice}`);
    }
    const asks = fits && policy === 'http' ? conditions(found) : undefined;
    const result = await (asks
      ? sendAmended(request, { headers: { ...asks, ...request.headers } }, next)
      : next(request));
    const confirmed = found && asks && !isRequest(result) && result.status === 304;
    stats.inc(confirmed ? 'cache.revalidated' : 'cache.misses');
    return { result: confirmed ? renewed(await found.load(request), result) : result, isNew: true };
  }

  return async (request, next) => {
    if (!offline && !(request.cache ?? enabled)) return next(request);
    const key = cacheKey(request, settings);
    const session = policy === 'all' ? await sessions?.of(request) : undefined;
    const before = (await session?.cookieHeader(request.url)) ?? '';
    // The old file is closed before it is replaced, as Windows requires.
    const { result, isNew } = await store.read(key, (found) => answer(request, next, found));
    if (isNew && !isRequest(result)) {
      await keep(key, request, result, session && (await cookiesGained(session, result.url, before)));
    }
    return result;
  };
}

function renewed({ parts }: Response, notModified: Response): Response {
  return new Response({
    ...parts,
    headers: updatedHeaders(parts.headers, notModified.headers),
    latency: notModified.latency,
  });
}
