import type { Middleware } from '../core/crawl.js';
import { offsiteTest } from '../core/domains.js';
import type { Sessions } from '../core/download.js';
import { UsageError } from '../core/errors.js';
import { ownHandler, type Request } from '../core/request.js';
import type { Runtime } from '../core/runtime.js';
import { signInOf } from '../core/sign-in.js';
import { type ConnectGate, createAddressGuard, notWeb } from '../network/addresses.js';
import { proxyUrl } from '../network/proxy.js';
import { LruMap } from '../util/lru-map.js';
import { actionErrors } from './action-error.js';
import { passOn } from './amend.js';
import { cache } from './cache/cache.js';
import { debugCookies } from './debug-cookies.js';
import { defaultHeaders } from './headers.js';
import { holdOnsite, offsite } from './offsite.js';
import { referer } from './referer.js';
import { retry } from './retry.js';
import type { FetchPlain } from './robots/files.js';
import { obeyRobots } from './robots/robots.js';
import { rotate } from './rotate.js';
import { staySignedIn } from './sign-in/sign-in.js';
import { signInWall } from './sign-in/wall.js';

const MAX_START_ORIGINS = 100_000;

export interface BuiltIns {
  gate: ConnectGate;
  /** Tells where the crawl starts. A start request with a `referer` was read from that URL, which counts in its place. */
  noteStart(request: Request): void;
  isOffsite(url: string): boolean;
  /** Outermost first. */
  chain: { name: string; use: Middleware }[];
}

/** The built-in middleware, and the gate that holds redirects to the same rules. */
export function builtInMiddleware(runtime: Runtime, fetchPlain: FetchPlain, sessions?: Sessions): BuiltIns {
  const { settings, spider } = runtime;
  const off = new Set(spider.middleware?.flatMap((entry) => ('off' in entry ? [entry.off] : [])));
  if (off.has('address')) {
    throw new UsageError("The middleware 'address' cannot be turned off. Set allowPrivateAddresses: true instead.");
  }
  if (settings.proxy) proxyUrl(settings.proxy);
  const isOutside = offsiteTest(spider.allowedDomains);
  const isOffsite = off.has('offsite') ? () => false : isOutside;
  const guard = createAddressGuard(settings.allowPrivateAddresses);
  const robots = settings.robots && !off.has('robots') ? obeyRobots(runtime, fetchPlain) : undefined;

  const signIn = off.has('sign-in') ? undefined : signInOf(spider);

  const written = URL.parse((!spider.start && spider.startUrls?.[0]) || '')?.href;
  const startOrigins = new LruMap<true>(MAX_START_ORIGINS);
  let firstUrl: string | undefined;
  function noteStart(request: Request): void {
    const url = request.referer ?? request.url;
    firstUrl ??= url;
    guard.noteStart(url);
    startOrigins.set(new URL(url).origin, true);
  }

  function isOwn({ origin, href, port }: URL): boolean {
    if (spider.allowedDomains?.length && !isOutside(href)) return true;
    // An origin covers its upgrade to HTTPS.
    return !!(startOrigins.get(origin) || (!port && startOrigins.get(origin.replace(/^https/, 'http'))));
  }

  // What a spider fetches before its first start request, such as a sitemap or a login, is where it starts.
  // Returns the URL that the settings' credentials are meant for.
  function begin(request: Request): string {
    if (firstUrl === undefined) noteStart(request);
    return written ?? (firstUrl as string);
  }

  const address: Middleware = async (request, next) => {
    if (!/^https?:/.test(request.url)) {
      if (ownHandler(request)) return next(request);
      throw notWeb(request.url);
    }
    begin(request);
    await guard.admitAddress(request.url);
    return next(request);
  };

  const gate: ConnectGate = {
    admitAddress: guard.admitAddress,
    guardsAddresses: guard.guardsAddresses,
    lookup: guard.lookup,
    isUnresolvedStart: guard.isUnresolvedStart,
    async admit(url, request) {
      if (!/^https?:/i.test(url)) throw notWeb(url);
      holdOnsite(isOffsite, url, request);
      await guard.admitAddress(url);
      if (request.purpose !== 'robots') await robots?.admit(url, request);
    },
  };

  const chain: Record<string, Middleware> = {
    offsite: offsite(isOffsite),
    'action-error': actionErrors(),
    retry: retry(runtime),
    cache: cache(runtime, sessions, signIn),
    address,
    'sign-in': signIn ? staySignedIn(runtime, signIn, sessions) : signInWall(runtime),
    referer: referer(settings.refererPolicy),
    headers: defaultHeaders(runtime, { first: begin, isOwn }),
    rotate: rotate(runtime),
    robots: robots?.middleware ?? passOn,
    'debug-cookies': settings.debugCookies && sessions ? debugCookies(runtime.log, sessions) : passOn,
  };
  return { gate, noteStart, isOffsite, chain: Object.entries(chain).map(([name, use]) => ({ name, use })) };
}
