import { existsSync, mkdirSync } from 'node:fs';
import { dirname, resolve } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import type Libsql from 'libsql';
import { toError, UsageError } from '../../core/errors.js';
import { SqliteFile } from '../../dependencies/sqlite-file.js';

const FORMAT = 1;
const TABLES = `
  CREATE TABLE IF NOT EXISTS file.runs (
    id INTEGER PRIMARY KEY AUTOINCREMENT, spider TEXT NOT NULL, scope TEXT NOT NULL, started TEXT NOT NULL,
    updated TEXT NOT NULL, reason TEXT, ok INTEGER NOT NULL, stats TEXT NOT NULL, breaches TEXT NOT NULL
  );
  CREATE INDEX IF NOT EXISTS file.runs_by_spider ON runs (spider, id);
  PRAGMA file.user_version = ${FORMAT};`;
const RUNS_A_SPIDER = 1000;
/** How long to wait for other crawls that are writing. */
const BUSY_TIMEOUT = 5000;

/** How often a running crawl brings its row up to date. */
export const HEARTBEAT = 15_000;

export interface Run {
  id: number;
  spider: string;
  /** The same for runs that were asked for the same thing. */
  scope: string;
  started: string;
  updated: string;
  /** Null until it has ended. */
  reason: string | null;
  ok: boolean;
  stats: Record<string, number>;
  breaches: string[];
}

type Value = string | number | null;
type Row = Omit<Run, 'ok' | 'stats' | 'breaches'> & { ok: number; stats: string; breaches: string };

/** The runs of one `workDir`. Any number of processes can use it at once. Its faults are `UsageError`s. */
export class History {
  readonly file: string;
  #db?: Libsql.Database;

  constructor(workDir: string) {
    this.file = resolve(workDir, 'runs.db');
  }

  /** Adds a run, or replaces the one with `id`. Resolves to its id. */
  save(run: Omit<Run, 'id'>, id?: number): Promise<number> {
    const { spider, scope, started, updated, reason, ok, stats, breaches } = run;
    const values = [
      spider,
      scope,
      started,
      updated,
      reason,
      Number(ok),
      JSON.stringify(stats),
      JSON.stringify(breaches),
    ];
    return this.#transact('IMMEDIATE', (db, format) => {
      if (format === 0) db.exec(TABLES);
      const insert = db.prepare('INSERT OR REPLACE INTO runs VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?)');
      const { lastInsertRowid } = insert.run([id ?? null, ...values]);
      const oldest = `SELECT id FROM runs WHERE spider = ? ORDER BY id DESC LIMIT -1 OFFSET ${RUNS_A_SPIDER}`;
      db.prepare(`DELETE FROM runs WHERE id IN (${oldest})`).run([spider]);
      return Number(lastInsertRowid);
    });
  }

  /** The newest runs that have all of these values. */
  async find(like: Partial<Pick<Row, 'id' | 'spider' | 'scope' | 'reason' | 'ok'>>, limit: number): Promise<Run[]> {
    if (!existsSync(this.file)) return [];
    const tests = Object.entries<Value | undefined>(like).filter(([, value]) => value !== undefined);
    const where = ['1', ...tests.map(([column]) => `${column} = ?`)].join(' AND ');
    return this.#transact('DEFERRED', (db, format) => {
      if (format === 0) return [];
      const select = db.prepare(`SELECT * FROM runs WHERE ${where} ORDER BY id DESC LIMIT ${limit}`);
      return (select.all(tests.map(([, value]) => value)) as Row[]).map((row) => ({
        ...row,
        ok: row.ok === 1,
        stats: JSON.parse(row.stats),
        breaches: JSON.parse(row.breaches),
      }));
    });
  }

  close(): void {
    this.#db?.close();
    this.#db = undefined;
  }

  /** It waits for a lock on a timer: SQLite's own wait would hold up the whole crawl. */
  async #transact<Result>(mode: string, work: (db: Libsql.Database, format: number) => Result): Promise<Result> {
    for (const until = Date.now() + BUSY_TIMEOUT; ; await sleep(5 + Math.random() * 45)) {
      try {
        if (!this.#db) mkdirSync(dirname(this.file), { recursive: true });
        this.#db ??= new SqliteFile(this.file);
        this.#db.exec(`PRAGMA file.synchronous = NORMAL; BEGIN ${mode}`);
        const result = work(this.#db, this.#format(this.#db));
        this.#db.exec('COMMIT');
        return result;
      } catch (error) {
        if (this.#db?.inTransaction) this.#db.exec('ROLLBACK');
        if (error instanceof UsageError) throw error;
        const { message } = toError(error);
        if (/locked|busy/i.test(message) && Date.now() < until) continue;
        const advice = /not a database|malformed|no such|JSON/i.test(message)
          ? 'Move the file away to start a new history.'
          : 'Set another workDir, or history=false.';
        throw new UsageError(`Cannot use the history in ${this.file}: ${message}. ${advice}`, { cause: error });
      }
    }
  }

  #format(db: Libsql.Database): number {
    const [{ user_version: format }] = db.prepare('PRAGMA file.user_version').all() as [{ user_version: number }];
    if (format <= FORMAT) return format;
    throw new UsageError(
      `The history in ${this.file} has format ${format}, and this render-crawl reads up to ${FORMAT}. Upgrade render-crawl.`,
    );
  }
}
