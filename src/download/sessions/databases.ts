import type { StoredOrigin } from './state.js';

const MAX_CHARACTERS = 32 * 2 ** 20;

/** A session's IndexedDB, as Playwright's storage state has it. It is replaced whole, when the session signs in. */
export class Databases {
  #json = '[]';
  /** Grows with each change. */
  revision = 0;

  all(): Map<string, unknown[]> {
    return new Map(JSON.parse(this.#json));
  }

  /** Past its bound, it stays as it was. */
  replace(origins: Pick<StoredOrigin, 'origin' | 'indexedDB'>[]): void {
    const json = JSON.stringify(
      origins.flatMap(({ origin, indexedDB }) => (indexedDB?.length ? [[origin, indexedDB]] : [])),
    );
    if (json === this.#json || json.length > MAX_CHARACTERS) return;
    this.#json = json;
    this.revision++;
  }
}
