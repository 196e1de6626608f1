import { hash } from 'node:crypto';
import { isWait } from '../core/action.js';
import { canonicalUrl } from '../core/fingerprint.js';
import type { Request } from '../core/request.js';
import { requestKey, variantOf } from '../core/request-key.js';
import type { Response } from '../core/response.js';
import type { Runtime, Table } from '../core/runtime.js';
import { isDone } from './incremental.js';

/** The key of the request that reads a page, and the round in which it last did. */
type Claim = [owner: string, round: number];

/**
 * Gives each page to a callback once, by however many URLs it is reached. A claim names its request, so one that
 * outlives a crash lets that request through again, and no other.
 */
export class PageClaims {
  readonly #claims: Table<Claim>;

  constructor(private readonly runtime: Runtime) {
    this.#claims = runtime.job.table('pages');
  }

  /** A start request that takes the spider's `actions` also stands for the plain links back to it. */
  async noteStart(request: Request): Promise<void> {
    if (request.dedupe) await this.#claims.add(this.#startKey(request), ['', this.runtime.round]);
  }

  /** Whether the request only leads back to such a start page, for the same callback. */
  async leadsToStart(request: Request): Promise<boolean> {
    const { spider, settings } = this.runtime;
    if (!spider.actions || request.depth === 0 || !request.dedupe) return false;
    if (variantOf(request, settings) !== variantOf({ ...request, queuedAs: undefined, actions: undefined }, settings))
      return false;
    return (await this.#claims.get(this.#startKey(request))) !== undefined;
  }

  /** False when another request has the page that this one ended at. */
  async claim(request: Request, response: Response): Promise<boolean> {
    if (!request.queuedAs?.dedupe || request.method !== 'GET') return true;
    const moved = response.url !== request.url && canonicalUrl(response.url) !== canonicalUrl(request.url);
    const pageAt = (url: string): string[] => [
      requestKey({ ...request, url }, this.runtime.settings),
      request.callback ?? 'parse',
    ];
    if (response.actions.some(({ action }) => !isWait(action) && !/^(scroll|screenshot)$/.test(action.action))) {
      // Where actions lead, such as to a page of thanks, is each request's own result. What counts is where they began.
      const began = response.parts.loadedUrl ?? (moved ? undefined : response.url);
      return began === undefined || this.#take(digest(pageAt(began)), request);
    }
    const page = pageAt(response.url);
    if ((!moved || response.redirects.length > 0) && !(await this.#take(digest(page), request))) return false;
    // A script can put one address on many pages, so there it takes the same content too.
    return !response.rendered || this.#take(digest([...page, response.text]), request);
  }

  #startKey(request: Request): string {
    const link = { ...request, queuedAs: undefined, actions: undefined };
    return digest(['start', requestKey(link, this.runtime.settings), request.callback ?? 'parse']);
  }

  async #take(key: string, request: Request): Promise<boolean> {
    const { runtime } = this;
    const ours: Claim = [requestKey(request, runtime.settings), runtime.round];
    if (await this.#claims.add(key, ours)) return true;
    if (runtime.round === 0) return (await this.#claims.get(key))?.[0] === ours[0];
    // In a later round of an incremental job the page is free again, unless it is one that the round skips.
    return runtime.job.lock(`page:${key}`, async () => {
      const [owner, round] = (await this.#claims.get(key)) as Claim;
      if (owner !== ours[0] && (round === runtime.round || (await isDone(runtime, owner, request.depth)))) return false;
      await this.#claims.set(key, ours);
      return true;
    });
  }
}

const digest = (parts: string[]): string => hash('sha1', parts.join('\n'), 'base64url');
