import type { Log, Middleware } from '../core/crawl.js';
import type { Sessions } from '../core/download.js';
import { cookieLog, cookiesGained } from '../network/cookie-log.js';

/** Logs the cookies that a rendered page starts with and gains. The HTTP handler logs its own, for each hop. */
export function debugCookies(log: Log, sessions: Sessions): Middleware {
  const logCookies = cookieLog(log);
  return async (request, next) => {
    if (!request.render) return next(request);
    const session = await sessions.of(request);
    const sent = await session.cookieHeader(request.url);
    const result = await next(request);
    logCookies(session.name, request.url, sent, await cookiesGained(session, result.url, sent));
    return result;
  };
}
