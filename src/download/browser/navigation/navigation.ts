import type { Gate } from '../../../core/download.js';
import { DownloadError } from '../../../core/errors.js';
import type { Request } from '../../../core/request.js';
import type { Settings } from '../../../core/settings/schema.js';
import { authIn, authorization, sharesCredentials } from '../../../network/credentials.js';
import type { RenderPlan } from '../../page/plan.js';
import {
  EMPTY_PAGE,
  type Headers,
  hasNoContent,
  type Incoming,
  isDownload,
  isPage,
  isRedirect,
  needsSniffing,
  type Replacement,
  withCharset,
} from './documents.js';
import { type Overrides, overridesFor } from './hops.js';

const MAX_LISTED = 100;
/** How long a page whose body broke off has to show that it was only leaving. */
const LEAVE_WAIT = 2000;

/** A response that the tab's main frame was given. */
export interface Document {
  url: string;
  status: number;
  headers: Headers;
  /** The URLs that led to it. */
  redirects: string[];
  /** Set when it is not a page. The tab then shows an empty one. */
  bytes?: Buffer;
  /** Why its body ended early. */
  fault?: DownloadError;
}

export const withoutHash = (url: string): string => url.split('#', 1)[0] as string;

export const isWeb = (url: string): boolean => /^https?:/.test(url);

/** One try's say over where its tab goes, and its record of where it went. The interceptor calls it at each step. */
export class Navigation {
  /** What the tab shows. */
  document?: Document;
  /** What the tab is about to show. */
  coming?: Document;
  latency = 0;
  /** Where the request's own redirects ended, before any script or action. */
  loadedUrl?: string;
  /** The last hop that it set out for. */
  lastUrl?: string;
  /** The request's URL, without any user name and password: those go as a header. */
  readonly url: string;
  readonly popups: string[] = [];
  /** Each ends when a pop-up's URL is known and the window is closed. */
  readonly openings: Promise<unknown>[] = [];
  readonly request: Request;
  readonly #authorization?: string;
  readonly #trail: string[] = [];
  readonly #statuses: number[] = [];
  #first = true;
  #away = false;
  #hops = 0;
  #hopsAtShow = 0;
  #sentAt = 0;

  constructor(
    readonly plan: RenderPlan,
    private readonly settings: Settings,
    private readonly gate: Gate,
    /** Ends the try. */
    readonly fail: (error: unknown) => void,
  ) {
    const url = new URL(plan.request.url);
    const { auth = authIn(url) } = plan.request;
    this.request = plan.request;
    this.#authorization = auth && authorization(auth);
    this.url = Object.assign(url, { username: '', password: '' }).href;
  }

  /** For a move inside the app that `document` started. Any hop is then one that the page makes. */
  stay(document: Document): void {
    this.document = document;
    this.#first = false;
    this.#hops = 1;
  }

  /** Before each hop is fetched. Rejects if the tab may not go there. */
  async depart(url: string): Promise<Overrides | undefined> {
    const { request } = this;
    const { maxRedirects } = this.settings;
    this.lastUrl = url;
    if (this.#hops++ === 0) this.#sentAt = performance.now();
    else {
      if (this.#hops > maxRedirects + 1 && (this.#first || !this.plan.acts)) {
        throw new DownloadError('redirect', request.url, `it redirected or reloaded more than ${maxRedirects} times`);
      }
      await this.admit(url);
    }
    if (!this.#first) return this.overridesForLater(url);
    this.#away ||= !sharesCredentials(new URL(request.url), new URL(url));
    const overrides = overridesFor(request, this.#statuses, this.#away);
    return overrides.method || Object.keys(overrides.headers).length > 0 ? overrides : undefined;
  }

  /** The origin that the request's credentials are for, if it has any. */
  get authOrigin(): string | undefined {
    return this.#authorization && new URL(this.url).origin;
  }

  /** The request's credentials, for whatever its page asks of the same origin. */
  authorizationFor(url: string): string | undefined {
    const target = this.#authorization && URL.parse(url);
    return target && sharesCredentials(new URL(this.url), target) ? this.#authorization : undefined;
  }

  /** For a navigation that the page or an action has made. */
  overridesForLater(url: string): Overrides | undefined {
    const authorization = this.authorizationFor(url);
    return authorization ? { headers: { authorization } } : undefined;
  }

  admit(url: string): Promise<void> {
    return this.gate.admit(url, this.request);
  }

  /** When a hop's headers have come. Resolves to what the browser gets in its place, if anything. */
  async receive(incoming: Incoming): Promise<Replacement | undefined> {
    const first = this.#first;
    if (incoming.status === 407) {
      throw new DownloadError(
        'proxy',
        incoming.url,
        'the proxy refused the request (407). Check its user name and password.',
      );
    }
    if (isRedirect(incoming) && (!first || this.request.followRedirects !== false)) return this.#redirect(incoming);
    if (first) [this.latency, this.loadedUrl] = [performance.now() - this.#sentAt, incoming.url];
    this.#first = false;
    if (!first && (hasNoContent(incoming) || isDownload(incoming))) return undefined;
    if (hasNoContent(incoming) || isRedirect(incoming) || (first && this.request.method === 'HEAD')) {
      return this.#show(incoming, Buffer.alloc(0));
    }
    if (Number(incoming.headers['content-length']) > this.maxSize) throw this.tooLarge();
    const { bytesOnly } = this.plan;
    if (!bytesOnly && isPage(incoming) && !needsSniffing(incoming)) return this.#show(incoming);
    const body = await incoming.body(this.maxSize, bytesOnly);
    if (!body) throw this.tooLarge();
    return !bytesOnly && isPage(incoming, body)
      ? (this.#show(incoming) ?? withCharset(incoming, body))
      : this.#show(incoming, body);
  }

  /** When the page's own service worker has answered a navigation, which the interceptor then does not see. */
  served(response: Pick<Incoming, 'url' | 'status' | 'headers'>): void {
    this.depart(response.url).catch(this.fail);
    this.#show(response);
  }

  /** When the main frame's URL has changed, by a new document or not. */
  moved(url: string): void {
    if (this.coming && withoutHash(url) === withoutHash(this.coming.url))
      [this.document, this.coming] = [this.coming, undefined];
  }

  /** When a hop has failed. So does a page that is left in mid-load, which matters only if the tab ends on it. */
  broke(fault: DownloadError): void {
    const page = [this.coming, this.document].find((one) => one && withoutHash(one.url) === withoutHash(fault.url));
    if (page) {
      page.fault = fault;
      // Such a page never finishes loading.
      setTimeout(
        () => this.#hops === this.#hopsAtShow && page === this.document && this.fail(fault),
        LEAVE_WAIT,
      ).unref();
    }
    // Of the first navigation, the driver gives a more exact account.
    if (!page && !this.#first && !this.#trail.includes(fault.url)) this.fail(fault);
  }

  notePopup(url: string): void {
    if (this.popups.length < MAX_LISTED) this.popups.push(url);
  }

  /** Whether the first navigation is still waiting for its response. */
  get loading(): boolean {
    return this.#first;
  }

  get maxSize(): number {
    return this.plan.maxSize;
  }

  tooLarge(): DownloadError {
    return new DownloadError(
      'size',
      this.request.url,
      `the body is over ${this.maxSize} bytes. Raise maxSize to take it.`,
    );
  }

  async #redirect({ url, status, headers }: Incoming): Promise<undefined> {
    const target = URL.parse(headers.location as string, url)?.href;
    if (!target) throw new DownloadError('redirect', url, 'it redirects to something that is not a URL');
    // The browser never asks about a hop in another scheme, so the gate refuses it here.
    if (!isWeb(target)) await this.admit(target);
    if (this.#first) this.#statuses.push(status);
    this.#passed(url);
  }

  #show(
    { url, status, headers }: Pick<Incoming, 'url' | 'status' | 'headers'>,
    bytes?: Buffer,
  ): Replacement | undefined {
    this.#hopsAtShow = this.#hops;
    this.coming = { url, status, headers, redirects: [...this.#trail], bytes };
    this.#passed(url);
    return bytes && EMPTY_PAGE;
  }

  #passed(url: string): void {
    if (this.#trail.length < MAX_LISTED) this.#trail.push(url);
  }
}
