import type { Pool } from 'pg';
import { z } from 'zod';
import type { Pipeline } from '../../core/crawl.js';
import { UsageError } from '../../core/errors.js';
import { validate } from '../../core/validate.js';
import { importPeer } from '../../dependencies/peers.js';
import { codeOf } from '../../file-stores/faults.js';
import { perCrawl } from '../per-crawl.js';
import { PostgresTable } from './postgres-table.js';
import { connectionsFor } from './postgres-tls.js';
import { type Fault, reasonOf, serverOf, type UpsertOptions, upsertOptions, upserts } from './upserts.js';

export interface PostgresPipelineOptions extends UpsertOptions {
  /** `name` or `schema.name`. It is made if it is missing. */
  table: string;
}

const schema = z.strictObject({ ...upsertOptions, table: z.string().min(1) });

/** SQLSTATEs that a row causes: its values, a constraint, its size, a field named as a system column, a trigger. */
const ROW_FAULT = /^(2[123]|54|P0|42701)/;
/** Those that another try cannot mend: rights, names, a full disk. */
const LASTING_FAULT = /^(28|3D|3F|42|53100)/;

function faultOf(error: Error): Fault {
  if (ROW_FAULT.test(codeOf(error))) return 'row';
  return LASTING_FAULT.test(codeOf(error)) ? 'lasting' : 'passing';
}

/** Connects in the first way that the server takes, of those that `sslmode` allows. */
async function openPool(Opener: typeof Pool, url: string): Promise<Pool> {
  let failure: unknown;
  for (const connection of connectionsFor(url)) {
    const pool = new Opener({ ...connection, max: 1, connectionTimeoutMillis: 10_000, query_timeout: 60_000 });
    // An idle connection that is lost is simply made again.
    pool.on('error', () => {});
    try {
      (await pool.connect()).release();
      return pool;
    } catch (error) {
      await pool.end();
      // The server's own refusal, such as of a password, says more than a failure to agree on TLS.
      if (!/^\d/.test(codeOf(failure)) || /pg_hba/.test(String(failure))) failure = error;
      if (/^E(CONNREFUSED|NOTFOUND|NOENT)/.test(codeOf(error)) || /timeout/.test(String(error))) break;
    }
  }
  throw failure;
}

/** Upserts each item into a PostgreSQL table, a column for each field. */
export function postgresPipeline(options: PostgresPipelineOptions): Pipeline {
  const { url, table: name, ...rest } = validate(schema, options, 'postgresPipeline');
  const where = `the table ${name} at ${serverOf(url)}`;
  function refuse(cause: Error): never {
    if (cause instanceof UsageError) throw cause;
    const fix = /^(42P10|42703)$/.test(codeOf(cause))
      ? `It needs a primary key or a unique index on (${rest.key.join(', ')}).`
      : /SSL|certificate/.test(cause.message)
        ? 'Check sslmode and sslrootcert in the URL.'
        : 'Check the URL, and that the server is running.';
    throw new UsageError(`Cannot use ${where}: ${reasonOf(cause)}. ${fix}`, { cause });
  }
  return perCrawl('postgres', async (runtime) => {
    const pg = await importPeer<typeof import('pg')>('postgresPipeline', 'pg');
    const pool = await openPool(pg.Pool, url).catch(refuse);
    const table = new PostgresTable(pool, name, rest.key, runtime.log);
    await table.inspect().catch(async (cause) => {
      await pool.end();
      refuse(cause);
    });
    const upsert: PostgresTable['upsert'] = (rows) => table.upsert(rows);
    return upserts('postgres', { where, upsert, faultOf, close: () => pool.end() }, rest, runtime);
  });
}
