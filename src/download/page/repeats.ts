import type { Request as PageRequest } from 'playwright';

/** Time stamps and random numbers that only defeat caches. */
const CACHE_BUSTER = /=(1\d{9,12}|0\.\d+)(?=&|$)/g;
/** Ids, counters and tokens. */
const VARYING = /[a-z]*\d[a-z\d]*/gi;
const MAX_KEYS = 5000;
/** A request is a poll once it has been sent this often, or its like has been sent by timers one time fewer. */
const POLL = 4;
/** After timers have sent its like this often, the clock no longer jumps. */
const PACED = 2;

interface Endpoint {
  /** The last stretch of the page's own time in which it was asked. */
  stretch: number;
  sinceInput: number;
  inAll: number;
}

/** Tells a page's polls from its other requests. A poll never ends, and a jump would send it more often than a visitor does. */
export class Repeats {
  readonly #sent = new Map<string, number>();
  readonly #endpoints = new Map<string, Endpoint>();
  #stretches = 0;
  #stretch?: number;
  readonly #most = { sinceInput: 0, inAll: 0 };

  /** Says whether the page's own time is passing, so that what it sends now comes from a timer. */
  timePasses(passes: boolean): void {
    this.#stretch = passes ? ++this.#stretches : undefined;
  }

  /** A long scroll is one visit to the site, and so counts the polls since its start. */
  mayJump(scope: 'sinceInput' | 'inAll'): boolean {
    return this.#most[scope] < PACED;
  }

  /** What follows an input is new, though it was asked for before. */
  noteInput(): void {
    this.#sent.clear();
    this.#most.sinceInput = 0;
    for (const endpoint of this.#endpoints.values()) endpoint.sinceInput = 0;
  }

  /** Tells whether it is a poll. */
  note(request: PageRequest): boolean {
    for (const keys of [this.#sent, this.#endpoints]) if (keys.size > MAX_KEYS) keys.clear();
    const line = `${request.method()} ${request.url().slice(0, 2000)}`;
    const exact = line.replace(CACHE_BUSTER, '') + (request.postDataBuffer()?.toString('latin1', 0, 2000) ?? '');
    const sent = (this.#sent.get(exact) ?? 0) + 1;
    this.#sent.set(exact, sent);
    if (this.#stretch === undefined) return sent >= POLL;

    const like = line.replace(/(?<=:\/\/[^/]*\/).*/s, (path) => path.replace(VARYING, ''));
    const endpoint = this.#endpoints.get(like) ?? { stretch: 0, sinceInput: 0, inAll: 0 };
    this.#endpoints.set(like, endpoint);
    if (endpoint.stretch !== this.#stretch) {
      endpoint.stretch = this.#stretch;
      for (const scope of ['sinceInput', 'inAll'] as const)
        this.#most[scope] = Math.max(this.#most[scope], ++endpoint[scope]);
    }
    return sent >= POLL || endpoint.sinceInput >= POLL - 1;
  }
}
