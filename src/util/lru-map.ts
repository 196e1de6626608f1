import { LRUCache } from 'lru-cache';

/** A map that forgets its least recently used entry once it holds `limit`. */
export class LruMap<Value extends NonNullable<unknown>> {
  readonly #cache: LRUCache<string, Value>;

  constructor(limit: number, onEvict?: (value: Value) => void) {
    this.#cache = new LRUCache({
      // `max` would set aside the room for all entries at once.
      maxSize: limit,
      sizeCalculation: () => 1,
      dispose: onEvict && ((value, _key, reason) => reason === 'evict' && onEvict(value)),
    });
  }

  get(key: string): Value | undefined {
    return this.#cache.get(key);
  }

  /** The value of `key`, made if there is none. */
  obtain(key: string, make: () => Value): Value {
    return this.get(key) ?? this.set(key, make());
  }

  set(key: string, value: Value): Value {
    this.#cache.set(key, value);
    return value;
  }

  delete(key: string): void {
    this.#cache.delete(key);
  }

  /** The oldest first. */
  values(): Value[] {
    return [...this.#cache.rvalues()] as Value[];
  }
}
