import type { Middleware } from '../core/crawl.js';
import { refererFor } from '../network/referer.js';

/** Tells a site which page led to it, as far as that page's referrer policy allows. */
export function referer(defaultPolicy: string): Middleware {
  return async (request, next) => {
    if (!request.referer || 'referer' in request.headers) return next(request);
    const value = refererFor(request.referer, request.url, `${defaultPolicy},${request.refererPolicy ?? ''}`);
    return next(value ? { ...request, headers: { ...request.headers, referer: value } } : request);
  };
}
