import { setTimeout as sleep } from 'node:timers/promises';
import { z } from 'zod';
import { FatalError, toError } from '../../core/errors.js';
import type { Item } from '../../core/events.js';
import type { Runtime } from '../../core/runtime.js';
import { fieldOf, pick } from '../../feeds/values.js';
import { codeOf } from '../../file-stores/faults.js';
import { isEmptyKey } from '../empty-key.js';
import type { OpenPipeline } from '../per-crawl.js';

/** The options that the database pipelines share. */
export interface UpsertOptions {
  /** The connection URL. */
  url: string;
  /** The field, or the fields, that tell one record from another. */
  key: string | string[];
  /** The fields to store, besides the key. The default is all. */
  fields?: string[];
  /** The most items in one write. */
  batchSize?: number;
}

export const upsertOptions = {
  url: z.string('expected a connection URL').min(1),
  key: z
    .union([z.string(), z.array(z.string()).min(1)], 'expected a field name, or a list of them')
    .transform((key) => [key].flat()),
  fields: z.array(z.string()).optional(),
  batchSize: z.number().int().positive().default(500),
};

/** A connection URL for messages. A password may stand before the host or in the query, and need not be escaped. */
export const serverOf = (url: string): string =>
  /^([\w+]+:\/\/)(?:[^/?#]*@)?([^?#@]*)(?:\?[^@]*)?$/.exec(url)?.slice(1).join('') ?? 'the given URL';

/** A refused connection to a name with several addresses has a code and no message. */
export const reasonOf = (error: unknown): string => toError(error).message || codeOf(error);

/** A row's own fault, one that another try may not meet, or one that it would. */
export type Fault = 'row' | 'passing' | 'lasting';

export interface Database {
  /** For messages, as in "the table pets at postgres://db/shop". */
  where: string;
  upsert(rows: Item[]): Promise<void>;
  /** Judges what `upsert` threw. */
  faultOf(error: Error): Fault;
  close(): Promise<void>;
}

const PAUSES_MS = [100, 500, 2000, 5000];

interface Waiter {
  row: Item;
  resolve(): void;
  reject(error: Error): void;
}

/**
 * Stores items by group commit: those that come during one write go together in the next. An item passes only when it
 * is stored, so a job never counts one that a crash could lose, and none waits for a batch to fill.
 */
export function upserts(
  name: string,
  database: Database,
  { key, fields, batchSize }: { key: string[]; fields?: string[]; batchSize: number },
  { stats, signal }: Runtime,
): OpenPipeline {
  const waiting: Waiter[] = [];
  let draining: Promise<void> | undefined;

  /** Throws a `FatalError` when the database is at fault. An upsert that did land does no harm when sent again. */
  async function write(rows: Item[]): Promise<void> {
    for (let tries = 0; ; tries++) {
      try {
        return await database.upsert(rows);
      } catch (cause) {
        const fault = database.faultOf(toError(cause));
        const what = `${database.where}: ${reasonOf(cause)}`;
        if (fault === 'row') throw new Error(`An item does not fit ${what}`, { cause });
        const pause = PAUSES_MS[tries];
        if (fault === 'lasting' || pause === undefined || signal.aborted)
          throw new FatalError(`Cannot write to ${what}. Mend that, then run it again.`, { cause });
        await sleep(pause);
      }
    }
  }

  /** Halving finds a bad row, and its neighbours are stored all the same. */
  async function store(batch: Waiter[]): Promise<void> {
    try {
      await write(batch.map(({ row }) => row));
      stats.inc(`${name}.stored`, batch.length);
      stats.inc(`${name}.batches`);
      for (const { resolve } of batch) resolve();
    } catch (error) {
      if (error instanceof FatalError) for (const { reject } of [...batch, ...waiting.splice(0)]) reject(error);
      else if (batch.length === 1) batch[0]?.reject(toError(error));
      else for (const half of [batch.splice(0, batch.length >> 1), batch]) await store(half);
    }
  }

  async function drain(): Promise<void> {
    await new Promise(setImmediate);
    while (waiting.length > 0) await store(waiting.splice(0, batchSize));
    draining = undefined;
  }

  return {
    async process(item) {
      const missing = isEmptyKey(key.map((field) => fieldOf(item, field)))
        ? key[0]
        : key.find((field) => (fieldOf(item, field) ?? null) === null);
      if (missing !== undefined)
        throw new Error(`An item has no '${missing}', which the ${name} pipeline has as its key.`);
      const given = Object.entries(fields ? pick(item, [...key, ...fields]) : item);
      const row = Object.fromEntries(given.filter(([, value]) => value !== undefined));
      await new Promise<void>((resolve, reject) => {
        waiting.push({ row, resolve, reject });
        draining ??= drain();
      });
      return item;
    },
    async close() {
      await draining;
      await database.close();
    },
  };
}
