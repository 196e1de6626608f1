import type { Crawl } from './crawl.js';
import type { Request } from './request.js';
import type { Response, ResponseParts } from './response.js';
import type { Sending } from './sending.js';

/** A page that is kept in its tab from one step to the next. */
export interface OpenPage {
  /** The step that it was last sent to. */
  readonly step: number;
  /** Whether it can go on from there. */
  readonly isWaiting: boolean;
  /** Takes it to a later step. */
  go(step: number): Promise<Response>;
  /** Gives its tab back. It never rejects. */
  close(): Promise<void>;
}

/**
 * What the steps of one request share. Each step is a download of its own, with its number in `request.step`. One that
 * finds no open page to go on from loads the page, and makes its way there.
 */
export interface Series {
  /** The downloader sets it, and whoever made the series closes it. */
  page?: OpenPage;
  /** Where the last download stood, whatever middleware has made of its response or its error. */
  position?: Pick<ResponseParts, 'step' | 'isStale' | 'isLast'>;
  /** What the try that loaded the page has sent, in all its steps. To load the page anew would send that again. */
  sending?: Sending;
  /** Waits out the host's delay, before a step that is only on the way. */
  pause?(): Promise<void>;
}

export interface Downloader {
  /**
   * Makes one try, within the request's `timeout`. Any status resolves, and so does a page whose actions failed.
   * Rejects with `DownloadError`, with `IgnoreRequest` from the gate, or with `FatalError` or `UsageError`.
   * One that may keep a request waiting calls `onSend` as it goes out, since a host's delay runs from then.
   * `crawl` is for a spider's handler, whose own fetches must not wait for the slot that it holds.
   */
  download(request: Request, onSend?: () => void, series?: Series, crawl?: Crawl): Promise<Response>;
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
