import type { Action } from '../../core/action.js';
import { urlMatcher } from '../../core/url-pattern.js';
import type { Listen } from './listen.js';

interface Watched {
  fits(url: string): boolean;
  last?: { at: number; url: string; status?: number };
}

/** The last request or response that matched, for each action that waits for one. */
export class Matches {
  readonly #watched = new Map<Action, Watched>();

  constructor(on: Listen) {
    on('request', (request) => this.#note('waitForRequest', request.url()));
    on('response', (response) => this.#note('waitForResponse', response.url(), response.status()));
  }

  /** Call it early, so that a wait can count what came before its turn. Returns the function that ends it. */
  watch(actions: readonly Action[]): () => void {
    for (const action of actions)
      if ('pattern' in action) this.#watched.set(action, { fits: urlMatcher(action.pattern) });
    return () => {
      for (const action of actions) this.#watched.delete(action);
    };
  }

  get(action: Action): Watched['last'] {
    return this.#watched.get(action)?.last;
  }

  #note(name: Action['action'], url: string, status?: number): void {
    for (const [{ action }, watched] of this.#watched)
      if (action === name && watched.fits(url)) watched.last = { at: performance.now(), url, status };
  }
}
