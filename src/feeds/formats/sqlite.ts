import { createHash } from 'node:crypto';
import type Database from 'libsql';
import { FatalError, toError } from '../../core/errors.js';
import type { Item } from '../../core/events.js';
import { SqliteFile } from '../../dependencies/sqlite-file.js';
import { codeOf } from '../../file-stores/faults.js';
import { cannotAdd, type Format, type RowProof } from '../format.js';
import { Gatherer } from '../gather.js';
import { toJson, toText } from '../values.js';

const MAX_COLUMNS = 2000;
const MAX_STATEMENTS = 200;
const LOCK_TIMEOUT = 10_000;

type Cell = string | number | bigint | Buffer | null;
type Row = { names: string[]; cells: Cell[] };

const quoted = (name: string): string => `"${name.replaceAll('"', '""')}"`;
/** SQLite tells names apart by more than the case of ASCII letters only. */
const folded = (name: string): string => name.replace(/[A-Z]/g, (letter) => letter.toLowerCase());

/** The driver binds every number as a real, so an integer goes as a bigint. */
function cellOf(value: unknown): Cell {
  if (value === undefined || value === null || Number.isNaN(value)) return null;
  if (typeof value === 'boolean' || Number.isSafeInteger(value)) return BigInt(value as number);
  if (typeof value === 'number' || (typeof value === 'bigint' && BigInt.asIntN(64, value) === value)) return value;
  return value instanceof Uint8Array ? Buffer.from(value) : toText(value);
}

const rowOf = (item: Item): Row => ({ names: Object.keys(item), cells: Object.values(item).map(cellOf) });
const weightOf = ({ cells }: Row): number =>
  cells.reduce<number>((sum, cell) => sum + 16 + ((cell as string | null)?.length ?? 0), 16);

const connect = (file: string): SqliteFile => new SqliteFile(file, LOCK_TIMEOUT);

const columnsOf = (db: Database.Database): string[] =>
  db.prepare("SELECT name FROM pragma_table_info('items')").pluck().all() as string[];

/** Columns that were added later are null in the row, and do not count. */
function rowDigest(db: Database.Database, rowid: number): string {
  const values = columnsOf(db).map((name) => `hex(${quoted(name)})`);
  const rows = values.length > 0 ? db.prepare(`SELECT ${values} FROM items WHERE _rowid_ = ?`).raw().all([rowid]) : [];
  return createHash('sha256')
    .update(toJson((rows as string[][]).map((row) => row.filter(Boolean))))
    .digest('hex');
}

/** Whether the transaction that was to end with this row was committed. */
export function hasRow(file: string, { rowid, digest }: RowProof): boolean {
  const db = connect(file);
  try {
    return rowDigest(db, rowid) === digest;
  } finally {
    db.close();
  }
}

/** The table `items`, with a column for each field. Columns have no declared type, so each value keeps its own. */
export const format: Format = {
  async open({ file, shown, fields, commit }) {
    let db: SqliteFile;
    try {
      db = connect(file);
    } catch (error) {
      if (/text encoding/.test(toError(error).message)) throw cannotAdd(shown, 'its text is not UTF-8');
      throw /NOTADB|CORRUPT/.test(codeOf(error)) ? cannotAdd(shown, 'it is not a SQLite database') : error;
    }
    let columns = columnsOf(db);
    const inserts = new Map<string, Database.Statement>();

    /** A field whose name differs from a column's only in case, or is `taken`, gets one with a number: `Name_2`. */
    function columnFor(field: string, taken: readonly string[] = []): string {
      const base = field
        .replaceAll('\0', '')
        .replace(/\p{Cs}/gu, '\ufffd')
        .replace(/^_rowid_$/i, '$&_');
      for (let nth = 1; ; nth++) {
        const name = nth === 1 ? base : `${base}_${nth}`;
        if (taken.includes(name)) continue;
        if (columns.includes(name)) return name;
        if (columns.some((column) => folded(column) === folded(name))) continue;
        if (columns.length === MAX_COLUMNS) {
          throw new FatalError(`${shown} would have over ${MAX_COLUMNS} columns. Set feedFields, or write JSON Lines.`);
        }
        db.exec(
          columns.length > 0 ? `ALTER TABLE items ADD ${quoted(name)}` : `CREATE TABLE file.items (${quoted(name)})`,
        );
        columns.push(name);
        return name;
      }
    }

    function insertFor(names: string[]): Database.Statement {
      const key = JSON.stringify(names);
      let insert = inserts.get(key);
      if (!insert) {
        // A table needs a column, even when its first item has no field.
        if (names.length === 0 && columns.length === 0) columnFor('item');
        // SQLite lets a column be named twice, and drops the second value.
        const targets: string[] = [];
        for (const name of names) targets.push(columnFor(name, targets));
        const values = `(${targets.map(quoted)}) VALUES (${names.map(() => '?')})`;
        insert = db.prepare(`INSERT INTO items ${names.length > 0 ? values : 'DEFAULT VALUES'}`);
        if (inserts.size === MAX_STATEMENTS) inserts.clear();
        inserts.set(key, insert);
      }
      return insert;
    }

    const rows = new Gatherer<Row>(async (gathered) => {
      db.exec('BEGIN IMMEDIATE');
      try {
        columns = columnsOf(db);
        for (const name of fields ?? []) columnFor(name);
        let rowid = 0;
        for (const { names, cells } of gathered) rowid = Number(insertFor(names).run(cells).lastInsertRowid);
        const proof = (): RowProof => ({ kind: 'row', rowid, digest: rowDigest(db, rowid) });
        await commit(gathered.length, proof, () => db.exec('COMMIT'));
      } catch (error) {
        if (db.inTransaction) db.exec('ROLLBACK');
        throw error;
      }
    });

    return {
      write(items) {
        const given = items.map(rowOf);
        return rows.add(
          given,
          given.reduce((sum, row) => sum + weightOf(row), 0),
        );
      },
      async finish() {
        await rows.flush();
        if (columns.length === 0) for (const name of fields ?? []) columnFor(name);
      },
      release: () => rows.stop().then(() => db.close()),
    };
  },
};
