import type { Frame, Request as PageRequest, Response as PageResponse } from 'playwright';
import { getPublicSuffix } from 'tough-cookie';
import type { Settings } from '../../core/settings/schema.js';
import { urlMatcher } from '../../core/url-pattern.js';
import type { Changes } from './changes.js';
import type { HungUrls } from './hung-urls.js';
import type { Listen } from './listen.js';
import { navigated } from './navigations.js';
import { Repeats } from './repeats.js';

/** The long polls of Socket.IO, SockJS, SignalR, CometD, Firestore and Firebase. */
const TRANSPORTS =
  /[?&]transport=(long)?polling\b|\/\d{3}\/\w{8}\/(xhr|xhr_streaming|jsonp)\b|\/cometd\/connect\b|\/(Listen|Write)\/channel\?|\/\.lp\?/i;
const STREAM_TYPES = /^\s*(text\/event-stream|multipart\/x-mixed-replace)/i;
/** What a stream or a long poll is given to bring its first news. */
const FIRST_MOMENTS = 1000;
const MAX_OPEN = 5000;

interface Open {
  /** A `poll` and a `stream` keep the clock from jumping, but do not put the reading off. */
  kind: 'request' | 'poll' | 'stream';
  since: number;
  /** It gets `settle.maxRequest`, and not `settle.timeout`. */
  short: boolean;
}

export interface Outstanding {
  /** The URL of a request that is waited for. */
  awaited?: string;
  /** The URL of one that has had its time. */
  overdue?: string;
  polling: boolean;
}

export const siteOf = (url: string): string => {
  const { hostname } = new URL(url);
  return getPublicSuffix(hostname, { ignoreError: true }) ?? hostname;
};

function frameOf(request: PageRequest): Frame | undefined {
  try {
    return request.frame();
  } catch {
    // A pop-up's first request has no frame yet.
    return undefined;
  }
}

/** The open requests of a page, its frames and its workers, as the browser reports them. */
export class Requests {
  readonly repeats = new Repeats();
  /** Goes up when a request that is waited for begins or ends. */
  version = 0;
  /** How many polls and streams have begun. */
  polls = 0;
  readonly #open = new Map<PageRequest, Open>();
  /** Each frame's request for its next document. */
  readonly #coming = new Map<Frame, PageRequest>();
  #site: string;
  #waitHeld = false;

  constructor(
    on: Listen,
    url: string,
    private readonly limits: Settings['settle'],
    private readonly changes: Changes,
    private readonly hungUrls: HungUrls,
  ) {
    const ignored = urlMatcher(limits.ignore);
    this.#site = siteOf(url);
    on('request', (request) => ignored(request.url()) || this.#begin(request));
    on('response', (response) => this.#answer(response));
    on('requestfinished', (request) => {
      hungUrls.answered(request.url());
      this.#end(request);
    });
    on('requestfailed', (request) => {
      for (const [frame, coming] of this.#coming) if (coming === request) this.#coming.delete(frame);
      this.#end(request);
    });
    on('framedetached', (frame) => this.#forget(frame));
    // A `pushState` is reported in the same way.
    on('framenavigated', (frame) => this.#coming.get(frame)?.existingResponse() && this.#forget(frame));
  }

  /** With `maxRequest`, no request is waited for longer than that. */
  outstanding(maxRequest?: number): Outstanding {
    const found: Outstanding = { polling: false };
    const time = performance.now();
    for (const [request, { kind, since, short }] of this.#open) {
      const limit = maxRequest ?? (short ? this.limits.maxRequest : this.limits.timeout);
      if (kind !== 'request') found.polling ||= time - since < (kind === 'stream' ? FIRST_MOMENTS : limit);
      else if (time - since < limit) found.awaited ??= request.url();
      else found.overdue ??= request.url();
    }
    return found;
  }

  /** The spider's own wait has held, so what is still out is unlikely to matter. */
  noteWaitHeld(): void {
    this.#waitHeld = true;
    for (const open of this.#open.values()) open.short = true;
  }

  noteInput(): void {
    this.#waitHeld = false;
    this.repeats.noteInput();
  }

  /** Takes the URLs of requests whose end the browser will not report. */
  untrack(urls: readonly string[]): void {
    for (const request of this.#open.keys()) if (urls.includes(request.url())) this.#end(request);
  }

  /** Call it when a settling has run out of time. */
  noteHung(): void {
    for (const [request, { kind, short }] of this.#open) {
      if (kind === 'request' && !short && !request.postDataBuffer()) this.hungUrls.hung(request.url());
    }
    for (const open of this.#open.values()) open.short = true;
  }

  get hasOpenScript(): boolean {
    return [...this.#open.keys()].some((request) => /^(script|other)$/.test(request.resourceType()));
  }

  /** Whether the page could still hear from a server. */
  get hasOpen(): boolean {
    return this.#open.size > 0;
  }

  #begin(request: PageRequest): void {
    const [url, type, frame] = [request.url(), request.resourceType(), navigated(request)];
    if (frame) this.#coming.set(frame, request);
    if (!url.startsWith('http') || this.#open.size >= MAX_OPEN) return;
    if (frame && !frame.parentFrame()) this.#site = siteOf(url);
    // No script can read the answer to a beacon, and the page itself knows when an event source is open.
    if (type === 'ping' || type === 'eventsource') return;
    const isStream = type === 'media' || TRANSPORTS.test(url);
    const kind = isStream ? 'stream' : !frame && this.repeats.note(request) ? 'poll' : 'request';
    const short = this.#waitHeld || siteOf(url) !== this.#site || this.hungUrls.has(url);
    this.#open.set(request, { kind, since: performance.now(), short });
    if (kind === 'request') this.version++;
    else this.polls++;
    this.changes.announce();
  }

  #answer(response: PageResponse): void {
    const [request, headers] = [response.request(), response.headers()];
    const open = this.#open.get(request);
    if (!open) return;
    if (STREAM_TYPES.test(headers['content-type'] ?? '')) {
      this.#end(request);
      this.#open.set(request, { ...open, kind: 'stream', since: performance.now() });
    } else if (request.resourceType() === 'fetch' && headers['cache-control']?.includes('no-store')) {
      // Such a request ends only if the page reads its body, and then the page waits for that itself.
      this.#end(request);
    }
  }

  #end(request: PageRequest): void {
    if (this.#open.get(request)?.kind === 'request') this.version++;
    if (this.#open.delete(request)) this.changes.announce();
  }

  /** A document that has gone takes its requests along, and the browser does not always say so. */
  #forget(frame: Frame): void {
    const kept = frame.isDetached() ? undefined : this.#coming.get(frame);
    this.#coming.delete(frame);
    for (const request of this.#open.keys()) if (request !== kept && frameOf(request) === frame) this.#end(request);
  }
}
