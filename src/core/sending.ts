/** A request carries this key during a try. Copies of it keep the key, and a job does not store it. */
export const SENDING: unique symbol = Symbol('render-crawl.sending');

/** A failure that may be the host's, and not the request's. */
export interface Trouble {
  /** A status, a fault, or `robots.txt`. */
  reason: string;
  /** The wait that `Retry-After` asked for. */
  asked: number;
}

/** What the engine, the middleware and the downloader share about one try. */
export interface Sending {
  /** The POSTs that the site may have carried out: the request itself, and the forms that its actions submitted. */
  posts: number;
  /** A rendered page's requests to its own site: whether one for data was answered, and those that failed, by URL. */
  data?: { answered: boolean; failures: Map<string, Trouble> };
  /** One of those failures, if it is worth another try of the page. */
  lostData?: Trouble;
  /** Throws `NotSent` if the request may no longer go out. A downloader that kept it waiting calls this first. */
  check(): void;
}

/** Whether sending it twice has the effect of sending it once (RFC 9110, 9.2.2). */
export const isIdempotent = (method: string): boolean => /^(GET|HEAD|OPTIONS|TRACE|PUT|DELETE|QUERY)$/.test(method);

/** Whether the request may go out again though the site may have carried it out. */
export const mayResend = ({ method, retries }: { method: string; retries?: number }): boolean =>
  isIdempotent(method) || Boolean(retries);

/** Whether this try of the request may have changed something on the site. */
export const hasPosted = (request: { [SENDING]?: Sending }): boolean => (request[SENDING]?.posts ?? 0) > 0;
