import type { AnyBulkWriteOperation, Collection, MongoClient } from 'mongodb';
import { z } from 'zod';
import type { Pipeline } from '../../core/crawl.js';
import { UsageError } from '../../core/errors.js';
import type { Item } from '../../core/events.js';
import { validate } from '../../core/validate.js';
import { importPeer } from '../../dependencies/peers.js';
import { perCrawl } from '../per-crawl.js';
import { type Fault, reasonOf, serverOf, type UpsertOptions, upsertOptions, upserts } from './upserts.js';

export interface MongoPipelineOptions extends UpsertOptions {
  collection: string;
  /** The default is the one in the URL. */
  database?: string;
}

const schema = z.strictObject({ ...upsertOptions, collection: z.string().min(1), database: z.string().optional() });

/** In an update a dot reaches into a document and a `$` is an operator, and names may come from pages. */
const plainName = (name: string): string => name.replace(/^\$|[.\0]|^$/g, '_');

/**
 * BSON would write a Set or a URL as `{}` and an invalid date as 1970, and keep only the low 64 bits of a bigint. Its
 * own types pass as they are.
 */
function storable(value: unknown): unknown {
  if (typeof value === 'bigint') return BigInt.asIntN(64, value) === value ? value : String(value);
  if (typeof value !== 'object' || value === null) return value;
  if ('_bsontype' in value || 'toBSON' in value) return value;
  if (value instanceof Date && Number.isNaN(value.getTime())) return null;
  if ([Date, RegExp, Uint8Array].some((kind) => value instanceof kind)) return value;
  if (Array.isArray(value) || value instanceof Set) return [...value].map(storable);
  if ('toJSON' in value && typeof value.toJSON === 'function') return value.toJSON();
  const entries = value instanceof Map ? [...value] : Object.entries(value);
  return Object.fromEntries(entries.map(([name, member]) => [name, storable(member)]));
}

function operation(row: Item, key: string[]): AnyBulkWriteOperation {
  const $set = Object.fromEntries(Object.entries(row).map(([name, value]) => [plainName(name), storable(value)]));
  if (Object.keys($set).length < Object.keys(row).length)
    throw new RangeError('two of its names are the same once a dot or a leading $ is written as _. Rename one.');
  // MongoDB takes a list for each of its members, so the key 'a' would overwrite the record of ['a', 'b'].
  const list = key.find((name) => Array.isArray($set[plainName(name)]));
  if (list !== undefined) throw new RangeError(`its key '${list}' is a list. Join it into one value.`);
  // Without $eq, a key that is an object would be read as a query.
  const filter = Object.fromEntries(key.map(plainName).map((name) => [name, { $eq: $set[name] }]));
  return { updateOne: { filter, update: { $set }, upsert: true } };
}

/** Overflow and BSONObjectTooLarge: the server refuses the whole command for one document's depth or size. */
const UNREADABLE = [15, 10334];
/** InternalError and OutOfDiskSpace, which the server lays on the document that it had reached. */
const BROKEN = [1, 14031];
/** The server is shutting down, or is no longer the primary. */
const LEAVING = [91, 189, 10107, 11600, 11602, 13435, 13436];

/** The driver wraps whatever ends a bulk write, a lost connection too. Only a refused document has `writeErrors`. */
function faultOf(error: Error & { code?: number; writeErrors?: unknown; errorResponse?: unknown }): Fault {
  const { name } = error.errorResponse instanceof Error ? error.errorResponse : error;
  const { code = 0, writeErrors = [] } = error;
  // By itself the driver tries again only on a replica set.
  if (/Network|PoolCleared/.test(name) || LEAVING.includes(code)) return 'passing';
  if (/^(BSON|MongoInvalidArgument|RangeError)/.test(name) || UNREADABLE.includes(code)) return 'row';
  return [writeErrors].flat().length > 0 && !BROKEN.includes(code) ? 'row' : 'lasting';
}

/** The server refuses to make an index that it has under another name, and a user may lack the right to make any. */
async function ensureUnique(collection: Collection, fields: string[]): Promise<void> {
  const indexes = await collection.indexes().catch(() => []);
  const wanted = fields.toSorted().join();
  if (wanted === '_id' || indexes.some(({ unique, key }) => unique && Object.keys(key).sort().join() === wanted))
    return;
  // The default name may be that of a plain index on the same fields.
  const name = `${fields.join('_')}_unique`;
  await collection.createIndex(Object.fromEntries(fields.map((field) => [field, 1])), { unique: true, name });
}

/** Upserts each item into a MongoDB collection, which is given a unique index on the key. */
export function mongoPipeline(options: MongoPipelineOptions): Pipeline {
  const { url, database, collection: name, ...rest } = validate(schema, options, 'mongoPipeline');
  const where = `the collection ${name} at ${serverOf(url)}`;
  return perCrawl('mongo', async (runtime) => {
    const driver = await importPeer<typeof import('mongodb')>('mongoPipeline', 'mongodb');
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
      throw new UsageError(`Cannot use ${where}: ${reasonOf(cause)}. ${fix}`, { cause });
    }

    async function upsert(rows: Item[]): Promise<void> {
      await collection.bulkWrite(rows.map((row) => operation(row, rest.key)));
    }
    return upserts('mongo', { where, upsert, faultOf, close: () => client.close() }, rest, runtime);
  });
}
