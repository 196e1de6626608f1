import { setTimeout as sleep } from 'node:timers/promises';
import { z } from 'zod';
import type { Pipeline } from '../../core/crawl.js';
import { FatalError, toError, UsageError } from '../../core/errors.js';
import { importPeer } from '../../core/package.js';
import { validate } from '../../core/validate.js';
import { codeOf } from '../../stores/faults.js';
import { perCrawl } from '../per-crawl.js';
import { PostgresTable } from './postgres-table.js';
import { serverOf, type UpsertOptions, upsertOptions, upserts } from './upserts.js';

export interface PostgresPipelineOptions extends UpsertOptions {
  /** `name` or `schema.name`. It is made if it is missing. */
  table: string;
}

const schema = z.strictObject({ ...upsertOptions, table: z.string().min(1) });

const PAUSES_MS = [100, 500, 2000, 5000];
/** SQLSTATEs that a row causes: its values, a constraint, its size, a field named as a system column, a trigger. */
const ROW_FAULT = /^(2[123]|54|P0|42701)/;
/** Those that another try cannot mend: rights, names, a full disk. */
const LASTING_FAULT = /^(28|3D|3F|42|53100)/;

/** Upserts each item into a PostgreSQL table, a column for each field. */
export function postgresPipeline(options: PostgresPipelineOptions): Pipeline {
  const { url, table: name, ...rest } = validate(schema, options, 'postgresPipeline');
  const where = `the table ${name} at ${serverOf(url)}`;
  const reason = (error: unknown): string => toError(error).message || codeOf(error);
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
      throw new UsageError(`Cannot use ${where}: ${reason(cause)}. ${fix}`, { cause });
    });

    const upsert: PostgresTable['upsert'] = async (rows) => {
      for (let tries = 0; ; tries++) {
        try {
          return await table.upsert(rows);
        } catch (cause) {
          if (ROW_FAULT.test(codeOf(cause)))
            throw new Error(`An item does not fit ${where}: ${reason(cause)}`, { cause });
          const pause = PAUSES_MS[tries];
          if (pause === undefined || LASTING_FAULT.test(codeOf(cause)) || runtime.signal.aborted) {
            throw new FatalError(`Cannot write to ${where}: ${reason(cause)}. Mend that, then run it again.`, {
              cause,
            });
          }
          await sleep(pause);
        }
      }
    };
    return upserts('postgres', { upsert, close: () => pool.end() }, rest, runtime);
  });
}
