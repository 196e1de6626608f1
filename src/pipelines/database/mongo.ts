import type { AnyBulkWriteOperation, Collection, MongoClient } from 'mongodb';
import { z } from 'zod';
import type { Pipeline } from '../../core/crawl.js';
import { FatalError, toError, UsageError } from '../../core/errors.js';
import type { Item } from '../../core/events.js';
import { importPeer } from '../../core/package.js';
import { validate } from '../../core/validate.js';
import { perCrawl } from '../per-crawl.js';
import { serverOf, type UpsertOptions, upsertOptions, upserts } from './upserts.js';

export interface MongoPipelineOptions extends UpsertOptions {
  collection: string;
  /** The default is the one in the URL. */
  database?: string;
}

const schema = z.strictObject({ ...upsertOptions, collection: z.string().min(1), database: z.string().optional() });

/** In an update a dot reaches into a document and a `$` is an operator, and names may come from pages. */
const plainName = (name: string): string => name.replace(/^\$|[.\0]|^$/g, '_');

/** BSON would write a Set or a URL as `{}`, and keep only the low 64 bits of a bigint. Its own types pass as they are. */
function storable(value: unknown): unknown {
  if (typeof value === 'bigint') return BigInt.asIntN(64, value) === value ? value : String(value);
  if (typeof value !== 'object' || value === null) return value;
  if ('_bsontype' in value || 'toBSON' in value) return value;
  if ([Date, RegExp, Uint8Array].some((kind) => value instanceof kind)) return value;
  if (Array.isArray(value) || value instanceof Set) return [...value].map(storable);
  if ('toJSON' in value && typeof value.toJSON === 'function') return value.toJSON();
  const entries = value instanceof Map ? [...value] : Object.entries(value);
  return Object.fromEntries(entries.map(([name, member]) => [name, storable(member)]));
}

function operation(row: Item, key: string[]): AnyBulkWriteOperation {
  // Without $eq, a key that is an object would be read as a query.
  const filter = Object.fromEntries(key.map((name) => [plainName(name), { $eq: storable(row[name]) }]));
  const $set = Object.fromEntries(Object.entries(row).map(([name, value]) => [plainName(name), storable(value)]));
  return { updateOne: { filter, update: { $set }, upsert: true } };
}

/** The driver wraps a lost connection in a bulk-write error too; only a refused document has `writeErrors`. */
function isDocumentFault(error: Error & { writeErrors?: unknown }): boolean {
  return [error.writeErrors ?? []].flat().length > 0 || /^(BSON|MongoInvalidArgument|RangeError)/.test(error.name);
}

/** The server refuses to make an index that it has under another name, and a user may lack the right to make any. */
async function ensureUnique(collection: Collection, fields: string[]): Promise<void> {
  const indexes = await collection.indexes().catch(() => []);
  const wanted = fields.toSorted().join();
  if (wanted === '_id' || indexes.some(({ unique, key }) => unique && Object.keys(key).sort().join() === wanted))
    return;
  await collection.createIndex(Object.fromEntries(fields.map((field) => [field, 1])), { unique: true });
}

/** Upserts each item into a MongoDB collection, which is given a unique index on the key. */
export function mongoPipeline(options: MongoPipelineOptions): Pipeline {
  const { url, database, collection: name, ...rest } = validate(schema, options, 'mongoPipeline');
  const where = `the collection ${name} at ${serverOf(url)}`;
  return perCrawl('mongo', async (runtime) => {
    const driver = await importPeer('mongoPipeline', 'mongodb', () => import('mongodb'));
    let client: MongoClient | undefined;
    let collection: Collection;
    try {
      // The driver's own 30 s to find a server stay, since a replica set's election has to fit in them.
      client = new driver.MongoClient(url, { socketTimeoutMS: 60_000 });
      collection = client.db(database).collection(name);
      await client.connect();
      await ensureUnique(collection, rest.key.map(plainName));
    } catch (cause) {
      await client?.close();
      const fix = `Check the URL, that the server is running, and that (${rest.key.join(', ')}) can be a unique index.`;
      throw new UsageError(`Cannot use ${where}: ${toError(cause).message}. ${fix}`, { cause });
    }

    async function upsert(rows: Item[]): Promise<void> {
      try {
        await collection.bulkWrite(rows.map((row) => operation(row, rest.key)));
      } catch (thrown) {
        const cause = toError(thrown);
        if (isDocumentFault(cause)) throw new Error(`An item does not fit ${where}: ${cause.message}`, { cause });
        throw new FatalError(`Cannot write to ${where}: ${cause.message}. Mend that, then run it again.`, { cause });
      }
    }
    return upserts('mongo', { upsert, close: () => client.close() }, rest, runtime);
  });
}
