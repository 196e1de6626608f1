import type Database from 'libsql';
import { requireNative } from './native.js';

export const Libsql: typeof Database = requireNative('libsql');

/**
 * A SQLite file that `close` really closes. libsql keeps a connection open until all its statements have been garbage
 * collected, and Windows cannot move or delete an open file. So the file is attached, as `file`, to an empty database in
 * memory. `CREATE` and `PRAGMA` have to name it, as in `CREATE TABLE file.items`; other statements find its tables.
 */
export class SqliteFile extends Libsql {
  /** `timeout` is how many milliseconds to wait for another's lock. */
  constructor(path: string, timeout = 0) {
    super(':memory:', { timeout });
    try {
      // With room for no table, one that is made in memory by mistake is an error.
      this.exec(`ATTACH '${path.replaceAll("'", "''")}' AS file; PRAGMA main.max_page_count = 1`);
    } catch (error) {
      super.close();
      throw error;
    }
  }

  /** Drops a transaction that is still open. */
  override close(): this {
    if (!this.open) return this;
    try {
      if (this.inTransaction) this.exec('ROLLBACK');
      this.exec('DETACH file');
    } finally {
      super.close();
    }
    return this;
  }
}
