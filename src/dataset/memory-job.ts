import type { JobStore, Table } from '../core/runtime.js';
import { LocalLocks } from '../frontier/local-locks.js';

/** Tables and locks for work on a store outside any crawl. */
export class MemoryJob implements JobStore {
  readonly durable = false;
  readonly shared = false;
  readonly #maps = new Map<string, Map<string, unknown>>();
  readonly #locks = new LocalLocks();

  /** The content of the table `name`. */
  map<Value>(name: string): Map<string, Value> {
    if (!this.#maps.has(name)) this.#maps.set(name, new Map());
    return this.#maps.get(name) as Map<string, Value>;
  }

  table<Value>(name: string): Table<Value> {
    const map = this.map<Value>(name);
    return {
      get: async (key) => map.get(key),
      set: async (key, value) => void map.set(key, value),
      add: async (key, value) => !map.has(key) && Boolean(map.set(key, value)),
      delete: async (key) => void map.delete(key),
      async *entries() {
        yield* map;
      },
    };
  }

  lock<Result>(name: string, work: () => Promise<Result>): Promise<Result> {
    return this.#locks.run(name, work);
  }
}
