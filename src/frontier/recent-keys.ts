import { LruMap } from '../util/lru-map.js';

const MAX_KEYS = 40_000;

/** The keys met lately. Most links on a page are on its neighbours too, so this spares most look-ups in storage. */
export class RecentKeys {
  readonly #keys = new LruMap<true>(MAX_KEYS);

  has(key: string): boolean {
    return this.#keys.get(key) ?? false;
  }

  /** Remembers `key`, and tells whether it was remembered already. */
  touch(key: string): boolean {
    const known = this.has(key);
    if (!known) this.#keys.set(key, true);
    return known;
  }
}
