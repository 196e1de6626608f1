import type { Middleware } from '../core/crawl.js';
import { IgnoreRequest, redactUrl } from '../core/errors.js';
import { isPage, type Request } from '../core/request.js';

/** Throws if a page's request leads to `url` outside `allowedDomains`. Media, sitemaps and feeds may lie anywhere. */
export function holdOnsite(isOffsite: (url: string) => boolean, url: string, request: Request): void {
  if (!isPage(request) || !isOffsite(url)) return;
  const subject = url === request.url ? redactUrl(url) : redactUrl(`${request.url} leads to ${url}, which`);
  throw new IgnoreRequest('offsite', `${subject} is outside allowedDomains. To crawl it, add its domain there.`);
}

/** Drops pages outside `allowedDomains`. */
export function offsite(isOffsite: (url: string) => boolean): Middleware {
  return async (request, next) => {
    holdOnsite(isOffsite, request.url, request);
    return next(request);
  };
}
