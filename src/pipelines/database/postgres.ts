import { z } from 'zod';
import type { Pipeline } from '../../core/crawl.js';
import { UsageError } from '../../core/errors.js';
import { importPeer } from '../../core/package.js';
import { validate } from '../../core/validate.js';
import { codeOf } from '../../stores/faults.js';
import { perCrawl } from '../per-crawl.js';
import { PostgresTable } from './postgres-table.js';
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

/** Upserts each item into a PostgreSQL table, a column for each field. */
export function postgresPipeline(options: PostgresPipelineOptions): Pipeline {
  const { url, table: name, ...rest } = validate(schema, options, 'postgresPipeline');
  const where = `the table ${name} at ${serverOf(url)}`;
  return perCrawl('postgres', async (runtime) => {
    const { default: pg } = await importPeer('postgresPipeline', 'pg', () => import('pg'));
    const pool = new pg.Pool({ connectionString: url, max: 1, connectionTimeoutMillis: 10_000, query_timeout: 60_000 });
    // An idle connection that is lost is simply made again.
    pool.on('error', () => {});
    const table = new PostgresTable(pool, name, rest.key, runtime.log);
    await table.inspect().catch(async (cause) => {
      await pool.end();
      const fix = /^(42P10|42703)$/.test(codeOf(cause))
        ? `It needs a primary key or a unique index on (${rest.key.join(', ')}).`
        : 'Check the URL, and that the server is running.';
      throw new UsageError(`Cannot use ${where}: ${reasonOf(cause)}. ${fix}`, { cause });
    });
    const upsert: PostgresTable['upsert'] = (rows) => table.upsert(rows);
    return upserts('postgres', { where, upsert, faultOf, close: () => pool.end() }, rest, runtime);
  });
}
