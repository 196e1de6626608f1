import type Libsql from 'libsql';
import { FatalError, toError } from '../../core/errors.js';
import { SqliteFile } from '../../dependencies/sqlite-file.js';

type Value = string | number | null;

/**
 * A connection that always has a transaction open, which `flush` commits. A unit of work that is done without
 * yielding to the event loop is therefore stored whole or not at all. After any fault it refuses all further use, so
 * that half a unit is never committed.
 */
export class Database {
  readonly #db: SqliteFile;
  readonly #statements = new Map<string, Libsql.Statement>();
  #fault?: FatalError;

  constructor(
    file: string,
    private readonly place: string,
  ) {
    this.#db = this.#try(() => new SqliteFile(file));
  }

  exec(sql: string): void {
    this.#try(() => this.#db.exec(sql));
  }

  /** Returns how many rows it changed. */
  run(sql: string, ...values: Value[]): number {
    return this.#try(() => this.#prepare(sql).run(values).changes);
  }

  get<Row>(sql: string, ...values: Value[]): Row | undefined {
    return this.#try(() => this.#prepare(sql).get(values) as Row | undefined);
  }

  all<Row>(sql: string, ...values: Value[]): Row[] {
    return this.#try(() => this.#prepare(sql).all(values) as Row[]);
  }

  flush(): void {
    this.exec('COMMIT; BEGIN');
  }

  /** Drops whatever was not flushed. */
  close(): void {
    this.#fault ??= new FatalError('The crawl has ended, and its job is closed.');
    this.#statements.clear();
    this.#db.close();
  }

  #prepare(sql: string): Libsql.Statement {
    let statement = this.#statements.get(sql);
    if (!statement) {
      statement = this.#db.prepare(sql);
      this.#statements.set(sql, statement);
    }
    return statement;
  }

  #try<Result>(work: () => Result): Result {
    if (this.#fault) throw this.#fault;
    try {
      return work();
    } catch (thrown) {
      const { message } = toError(thrown);
      const advice = /full|I\/O/i.test(message)
        ? 'The disk is probably full. Make room, then run the same command again.'
        : 'Check that the folder can be written and that nothing else has changed its files.';
      this.#fault = new FatalError(`Cannot store the crawl in ${this.place}: ${message}. ${advice}`, { cause: thrown });
      throw this.#fault;
    }
  }
}
