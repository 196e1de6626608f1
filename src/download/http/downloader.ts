import type { Downloader, Session, Sessions } from '../../core/download.js';
import { DownloadError, toError, UsageError } from '../../core/errors.js';
import { isSendable } from '../../core/headers.js';
import { isPage, type Request } from '../../core/request.js';
import { Response } from '../../core/response.js';
import type { Runtime } from '../../core/runtime.js';
import { isIdempotent } from '../../core/sending.js';
import type { ConnectGate } from '../../network/addresses.js';
import { cookieLog } from '../../network/cookie-log.js';
import { ACCEPT_ENCODING } from '../../network/decompress.js';
import { proxyFor } from '../../network/proxy.js';
import { ActiveList } from '../../util/active-list.js';
import { LruMap } from '../../util/lru-map.js';
import { type FetchBytes, sendByBrowser } from './by-browser.js';
import { createConnections } from './connections.js';
import { Exchange, type Reply } from './exchange.js';
import { classify, isDisagreement, proxyFault } from './faults.js';
import { isMalformed } from './lenient.js';
import { firstHop, type Hop, isRedirect, locationOf, nextHop, refreshOf } from './redirect.js';

const ACCEPT_PAGE = 'text/html,application/xhtml+xml,application/xml;q=0.9,*/*;q=0.8';
/** These describe one connection or its framing, so they are ours to write. People paste them from a browser. */
const NOT_PASSED_ON = /^(content-length|transfer-encoding|keep-alive|upgrade|expect|connection|proxy-.*)$/;
const MAX_ORIGINS = 10_000;

export interface HttpParts {
  runtime: Runtime;
  sessions: Sessions;
  gate: ConnectGate;
  /** The crawl's browser, if it renders. */
  browser(): FetchBytes | undefined;
}

/** One try of a request, across its redirects. */
interface Try {
  stop(error: Error): void;
  stopped?: Error;
  exchange?: Exchange;
}

/** Fetches over HTTP/1.1 and HTTP/2, with no browser, bar from a site that only the crawl's browser can talk to. */
export function createHttpDownloader(parts: HttpParts): Downloader {
  const { runtime, sessions, gate } = parts;
  const { settings } = runtime;
  const connections = createConnections(settings, gate.lookup);
  const logCookies = settings.debugCookies ? cookieLog(runtime.log) : undefined;
  const browserOnly = new LruMap<FetchBytes>(MAX_ORIGINS);
  const running = new ActiveList<Try>();
  const stopAll = (): void => {
    for (const attempt of running.list()) attempt.stop(toError(runtime.signal.reason ?? 'The crawl has closed.'));
  };
  runtime.signal.addEventListener('abort', stopAll);

  /** `hop` has the request's own headers, and `whole` ours and the session's too. */
  async function transmit(
    request: Request,
    hop: Hop,
    whole: Hop,
    proxy: string | undefined,
    attempt: Try,
  ): Promise<Reply> {
    const { maxSize = settings.maxSize, followRedirects = true, saveTo } = request;
    const { url, method } = hop;
    let answered = false;
    async function over(send: (exchange: Exchange) => void): Promise<Reply> {
      if (attempt.stopped) throw attempt.stopped;
      const exchange = new Exchange({ url: url.href, method, maxSize, saveTo, followRedirects });
      attempt.exchange = exchange;
      try {
        send(exchange);
        return await exchange.reply;
      } catch (error) {
        answered = exchange.answered;
        throw attempt.stopped ?? classify(error, url.href, proxy);
      } finally {
        attempt.exchange = undefined;
      }
    }
    const byBrowser = (browser: FetchBytes): Promise<Reply> =>
      over((exchange) => sendByBrowser(browser, request, hop, exchange));

    const known = browserOnly.get(url.origin);
    if (known) return byBrowser(known);
    return over((exchange) => connections.send(whole, proxy, exchange)).catch(async (error: DownloadError) => {
      const mayRepeat = !answered && (error.fault === 'tls' || isIdempotent(method));
      if (!mayRepeat || !isDisagreement(error)) throw error;
      const browser = parts.browser();
      if (!browser) {
        if (proxy || !isMalformed(toError(error.cause))) throw error;
        return over((exchange) => connections.sendLeniently(whole, exchange));
      }
      // Where the browser refuses the site too, or cannot start, Node's account is the better one.
      const reply = await byBrowser(browser).catch((second) => {
        throw second instanceof UsageError || second.fault === error.fault ? error : second;
      });
      if (!browserOnly.get(url.origin))
        runtime.log.info('%s is fetched through the browser from now on. %s', url.origin, error.message);
      browserOnly.set(url.origin, browser);
      return reply;
    });
  }

  async function send(request: Request, hop: Hop, session: Session, attempt: Try): Promise<Reply> {
    const url = hop.url.href;
    const headers = headersFor(request, hop, session, await session.cookieHeader(url));
    const proxy = proxyFor({ url, proxy: request.proxy }, session, settings);
    const own = { ...hop, headers: { accept: headers.accept as string, ...hop.headers } };
    const reply = await transmit(request, own, { ...hop, headers }, proxy, attempt);
    if (proxy && reply.status === 407) throw proxyFault(url, proxy, 'it answered 407');
    const received = reply.headers['set-cookie']?.split('\n').filter(isSendable) ?? [];
    logCookies?.(session.name, url, headers.cookie, received);
    if (received.length > 0) await session.storeCookies(url, received);
    return reply;
  }

  async function follow(request: Request, attempt: Try): Promise<Response> {
    const session = await sessions.of(request);
    const redirects: string[] = [];
    for (let hop = firstHop(request); ; ) {
      const sentAt = performance.now();
      const { status, headers, body, headersAt } = await send(request, hop, session, attempt);
      const url = hop.url.href;
      const response = new Response({ request, url, status, headers, body, redirects, latency: headersAt - sentAt });
      if (request.followRedirects === false) return response;
      const moved = isRedirect(status, headers);
      const target = moved ? locationOf(headers.location as string, hop.url) : isPage(request) && refreshOf(response);
      if (!target) return response;
      if (redirects.push(url) > settings.maxRedirects) throw tooManyRedirects(request, redirects, target.href);
      await gate.admit(target.href, request);
      const policies = [settings.refererPolicy, request.refererPolicy, headers['referrer-policy']].join();
      hop = nextHop(
        hop,
        moved ? status : 303,
        target,
        request.referer ? policies : 'no-referrer-when-downgrade',
        settings.headers,
      );
      runtime.stats.inc('redirects');
    }
  }

  return {
    download(request) {
      return new Promise((resolve, reject) => {
        runtime.signal.throwIfAborted();
        const attempt: Try = {
          stop(error) {
            attempt.stopped = error;
            // An exchange first removes the file that it was writing, then rejects.
            if (attempt.exchange) attempt.exchange.abort(error);
            else reject(error);
          },
        };
        const timeout = request.timeout ?? settings.timeout;
        const late = `no whole response came in ${timeout} ms. For a slow site or a large file, raise timeout.`;
        const timer = setTimeout(() => attempt.stop(new DownloadError('timeout', request.url, late)), timeout);
        running.add(attempt);
        follow(request, attempt)
          .then(resolve, reject)
          .finally(() => {
            clearTimeout(timer);
            running.delete(attempt);
          });
      });
    },
    close() {
      runtime.signal.removeEventListener('abort', stopAll);
      stopAll();
      return connections.close();
    },
  };
}

function headersFor(request: Request, hop: Hop, session: Session, cookies: string): Record<string, string> {
  const headers: Record<string, string> = {
    'user-agent': session.userAgent,
    accept: isPage(request) ? ACCEPT_PAGE : '*/*',
    'accept-language': session.locale ?? 'en',
    'accept-encoding': ACCEPT_ENCODING,
  };
  for (const [name, value] of Object.entries(hop.headers)) if (!NOT_PASSED_ON.test(name)) headers[name] = value;
  if (cookies) headers.cookie = headers.cookie ? `${headers.cookie}; ${cookies}` : cookies;
  for (const [name, value] of Object.entries(headers)) {
    // undici writes a byte for each character and refuses wider ones, which browsers send as UTF-8.
    if (/[\u0100-\uffff]/.test(value)) headers[name] = Buffer.from(value).toString('latin1');
  }
  return headers;
}

// A URL that comes twice is not refused at once: a site may set a cookie and send its visitor back.
function tooManyRedirects(request: Request, redirects: string[], next: string): DownloadError {
  const detail = redirects.includes(next)
    ? 'it redirects in a loop.'
    : `it redirects more than ${redirects.length - 1} times. To follow further, raise maxRedirects.`;
  return new DownloadError('redirect', request.url, detail);
}
