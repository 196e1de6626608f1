import type { Request } from './request.js';

/** A request carries this key during a try. Copies of it keep the key, and a job does not store it. */
export const SENDING: unique symbol = Symbol('render-crawl.sending');

/** What the engine, the middleware and the downloader share about one try. */
export interface Sending {
  /** The POSTs that the site may have carried out: the request itself, and the forms that its actions submitted. */
  posts: number;
  /** Throws `NotSent` if the request may no longer go out. A downloader that kept it waiting calls this first. */
  check(): void;
}

/** Whether sending it twice has the effect of sending it once (RFC 9110, 9.2.2). */
export const isIdempotent = (method: string): boolean => /^(GET|HEAD|OPTIONS|TRACE|PUT|DELETE|QUERY)$/.test(method);

/** Whether this try of the request may have changed something on the site. */
export const hasPosted = (request: Request): boolean => (request[SENDING]?.posts ?? 0) > 0;
