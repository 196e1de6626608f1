import type { Identity } from '../../sessions/identity.js';
import { changesBetween, type Entries, parseCookie } from '../../sessions/state.js';

const MAX_KEYS = 5000;

/**
 * Tells when a session has changed, as by a log-in, since a running app may remember what it was before. A value that
 * changes with page after page, such as a counter of visits, says nothing of that.
 */
export class SessionVersion {
  #number = 0;
  #pages = 0;
  #revisions = '';
  #state: Entries = new Map();
  readonly #changes = new Map<string, number>();

  /** Call it for each page. An app that was loaded in another version is loaded anew. */
  of({ jar, storage }: Identity, origin: string): number {
    this.#pages++;
    const revisions = `${jar.revision} ${storage.revision}`;
    if (revisions === this.#revisions) return this.#number;
    const { hostname } = new URL(origin);
    const state = new Map(storage.get(origin));
    for (const [key, entry] of jar.entries) {
      const { domain, value } = parseCookie(entry);
      if (hostname.endsWith(domain.replace(/^\./, ''))) state.set(key, value);
    }
    if (this.#changes.size > MAX_KEYS) this.#changes.clear();
    for (const [key] of changesBetween(this.#state, state)) {
      const changes = (this.#changes.get(key) ?? 0) + 1;
      this.#changes.set(key, changes);
      if (changes < 4 || changes * 3 < this.#pages) this.#number++;
    }
    [this.#state, this.#revisions] = [state, revisions];
    return this.#number;
  }

  /** For a request that may have changed what the server knows of the session. */
  end(): void {
    this.#number++;
  }
}
