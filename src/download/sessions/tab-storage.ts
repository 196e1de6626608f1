import { hash } from 'node:crypto';
import type { JobStore, Table } from '../../core/runtime.js';

/** One tab's `sessionStorage`, by origin. */
export type TabStorage = ReadonlyMap<string, [key: string, value: string][]>;

const MAX_ORIGINS = 10;

/**
 * The `sessionStorage` that pages have left for the links that are followed from them. A request holds only a key, since
 * a page may have a thousand links and megabytes of storage.
 */
export class TabStorages {
  readonly #table: Table<[string, [string, string][]][]>;

  constructor(job: JobStore) {
    this.#table = job.table('sessionStorage');
  }

  async get(key: string | undefined): Promise<TabStorage> {
    return new Map(key === undefined ? [] : await this.#table.get(key));
  }

  /** Keeps what a tab was given, with the origins that its page has changed. Nothing at all has no key. */
  async put(given: TabStorage, left: TabStorage): Promise<string | undefined> {
    const origins = [...[...given].filter(([origin]) => !left.has(origin)), ...left]
      .filter(([, pairs]) => pairs.length > 0)
      .slice(-MAX_ORIGINS);
    if (origins.length === 0) return undefined;
    const key = hash('sha1', JSON.stringify(origins), 'base64url');
    await this.#table.add(key, origins);
    return key;
  }
}
