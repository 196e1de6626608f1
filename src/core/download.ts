import type { Request } from './request.js';
import type { Response } from './response.js';

export interface Downloader {
  /**
   * Makes one try, within the request's `timeout`. Any status resolves, and so does a page whose actions failed.
   * Rejects with `DownloadError`, with `IgnoreRequest` from the gate, or with `FatalError` or `UsageError`.
   * One that may keep a request waiting calls `onSend` as it goes out, since a host's delay runs from then.
   */
  download(request: Request, onSend?: () => void): Promise<Response>;
  close(): Promise<void>;
}

/** Decides where a crawl may go. Each method rejects with `IgnoreRequest`. */
export interface Gate {
  /** For each hop of a redirect, before it is fetched: scheme, `allowedDomains`, address and robots.txt. */
  admit(url: string, request: Request): Promise<void>;
  /** For whatever else a page fetches: only the scheme and the address. */
  admitAddress(url: string): Promise<void>;
  /** Whether private, loopback and link-local addresses are closed to this crawl, bar the hosts that it starts from. */
  guardsAddresses(): boolean;
}

/** One identity, as the HTTP handler sees it. */
export interface Session {
  readonly name: string;
  readonly userAgent: string;
  readonly locale?: string;
  readonly proxy?: string;
  /** Whether it began with cookies or storage, from `storageState` or from the job. */
  hasSavedState(): boolean;
  /** The `Cookie` header for `url`, with whatever the browser has set so far. */
  cookieHeader(url: string): Promise<string>;
  /** Takes `Set-Cookie` values; the session's next page in the browser has them too. */
  storeCookies(url: string, setCookies: readonly string[]): Promise<void>;
}

export interface Sessions {
  /** The request's session, with the request's own `cookies` added to it. */
  of(request: Request): Promise<Session>;
  close(): Promise<void>;
}
