import type { Pool } from 'pg';
import type { Log } from '../../core/crawl.js';
import type { Item } from '../../core/events.js';
import { toJson } from '../../feeds/values.js';

/** Marks the tables that may be given new columns. Databases hold it, so it can never change. */
const OURS = 'Made by render-crawl, which adds a column for each new field.';
const MAX_NAME_BYTES = 63;
const MAX_WARNINGS = 100;

const quoted = (name: string): string => `"${name.replaceAll('"', '""')}"`;

function typeFor(value: unknown, isKey: boolean): string {
  if (typeof value === 'number') return isKey ? 'numeric' : 'double precision';
  if (value instanceof Date) return 'timestamptz';
  if (value instanceof Uint8Array) return 'bytea';
  return { string: 'text', boolean: 'boolean', bigint: 'numeric' }[typeof value as string] ?? 'jsonb';
}

/** PostgreSQL's text can hold neither NUL nor half of a surrogate pair, and pages have both. */
const storable = (json: string): string =>
  json.replace(/\\(?:\\|u0000|ud[89a-f]..)/g, (escaped) => (escaped === '\\\\' ? escaped : '\ufffd'));

/** One table, and what is known of its columns. */
export class PostgresTable {
  readonly #name: string;
  #columns = new Set<string>();
  /** The type of its rows. Without the schema, a table named `path` or `line` would be taken for the built-in type. */
  #rowType = '';
  #ours = false;
  readonly #warned = new Set<string>();

  constructor(
    private readonly pool: Pool,
    name: string,
    private readonly key: string[],
    private readonly log: Log,
  ) {
    this.#name = name.split('.').map(quoted).join('.');
  }

  /** Reads the columns, and has the server plan an upsert, which it refuses if the key is not unique. */
  async inspect(): Promise<void> {
    const { rows } = await this.pool.query(
      `SELECT attname, obj_description(attrelid, 'pg_class') AS comment, reltype::regtype::text AS row_type
       FROM pg_attribute JOIN pg_class ON pg_class.oid = attrelid
       WHERE attrelid = to_regclass($1) AND attnum > 0 AND NOT attisdropped`,
      [this.#name],
    );
    this.#columns = new Set(rows.map((row) => row.attname));
    this.#rowType = rows[0]?.row_type ?? this.#name;
    this.#ours = rows.length === 0 || rows[0].comment === OURS;
    if (rows.length > 0) await this.#send(this.key, []);
  }

  async upsert(rows: readonly Item[]): Promise<void> {
    await this.#addColumns(rows);
    // One statement cannot change a row twice. Workers that take rows in one order cannot deadlock.
    const byKey = new Map<string, Item>();
    for (const row of rows) {
      const key = toJson(this.key.map((name) => row[name]));
      byKey.set(key, { ...byKey.get(key), ...row });
    }
    // A field that an item lacks keeps its stored value, so rows go together only with others of their shape.
    const byShape = new Map<string, Item[]>();
    for (const [, row] of [...byKey].sort(([a], [b]) => (a < b ? -1 : 1))) {
      const shape = JSON.stringify([...this.#columns].filter((name) => Object.hasOwn(row, name)));
      byShape
        .set(shape, byShape.get(shape) ?? [])
        .get(shape)
        ?.push(row);
    }
    for (const [shape, group] of byShape) await this.#send(JSON.parse(shape), group);
  }

  async #send(names: string[], rows: readonly Item[]): Promise<void> {
    const cell = (value: unknown): unknown =>
      value instanceof Uint8Array ? `\\x${Buffer.from(value).toString('hex')}` : value;
    const records = rows.map((row) => Object.fromEntries(names.map((name) => [name, cell(row[name])])));
    const changes = names.filter((name) => !this.key.includes(name)).map(quoted);
    const update = changes.length > 0 ? `UPDATE SET ${changes.map((name) => `${name} = excluded.${name}`)}` : 'NOTHING';
    await this.pool.query(
      `INSERT INTO ${this.#name} (${names.map(quoted)})
       SELECT ${names.map(quoted)} FROM jsonb_populate_recordset(NULL::${this.#rowType}, $1)
       ON CONFLICT (${this.key.map(quoted)}) DO ${update}`,
      [storable(toJson(records))],
    );
  }

  async #addColumns(rows: readonly Item[]): Promise<void> {
    const types = new Map<string, string>();
    for (const [name, value] of rows.flatMap((row) => Object.entries(row))) {
      if (value === null || this.#columns.has(name) || types.has(name)) continue;
      const fits = /^[^\0]+$/.test(name) && Buffer.byteLength(name) <= MAX_NAME_BYTES;
      if (this.#ours && fits) types.set(name, typeFor(value, this.key.includes(name)));
      else if (!this.#warned.has(name) && this.#warned.size < MAX_WARNINGS) {
        this.#warned.add(name);
        this.log.warn(`The table ${this.#name} has no column for '${name}', so that field is not stored in it.`);
      }
    }
    if (types.size === 0) return;
    const columns = [...types].map(([name, type]) => `${quoted(name)} ${type}`);
    const create = `CREATE TABLE IF NOT EXISTS ${this.#name} (${columns}, PRIMARY KEY (${this.key.map(quoted)}));
      COMMENT ON TABLE ${this.#name} IS '${OURS}';`;
    // Statements that are sent together are one transaction. The lock keeps two workers from both making the table.
    await this.pool.query(
      `SELECT pg_advisory_xact_lock(hashtext('render-crawl')); ${this.#columns.size === 0 ? create : ''}
       ALTER TABLE ${this.#name} ${columns.map((column) => `ADD IF NOT EXISTS ${column}`)}`,
    );
    await this.inspect();
  }
}
