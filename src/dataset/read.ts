import { createInterface } from 'node:readline';
import { buffer, text } from 'node:stream/consumers';
import { UsageError } from '../core/errors.js';
import type { Store } from '../core/output.js';
import {
  FORMAT_VERSION,
  type KeptRow,
  MANIFEST,
  type Manifest,
  METADATA,
  REJECTED,
  type RejectedRow,
  type Row,
} from './format.js';
import { migrateRow } from './migrate.js';

/** Undefined if the store holds no dataset. Refuses one in a newer format. */
export async function readManifest(store: Store): Promise<Manifest | undefined> {
  const stream = await store.read(MANIFEST);
  if (!stream) return undefined;
  const manifest = parse<Manifest>(await text(stream));
  if (typeof manifest?.version !== 'number') {
    throw new UsageError(`${MANIFEST} in ${store.location} was not written by render-crawl. Use another store.`);
  }
  if (manifest.version > FORMAT_VERSION) {
    throw new UsageError(
      `The dataset in ${store.location} is in format ${manifest.version}, and this render-crawl reads up to ` +
        `${FORMAT_VERSION}. Upgrade render-crawl, or use another store.`,
    );
  }
  return { ...manifest, thresholds: manifest.thresholds ?? {}, thumbs: manifest.thumbs ?? [] };
}

export async function readBytes(store: Store, path: string): Promise<Buffer | undefined> {
  const stream = await store.read(path);
  return stream && buffer(stream);
}

/** One of the store's own JSON files. */
export async function readJson<Value>(store: Store, path: string): Promise<Value | undefined> {
  const bytes = await readBytes(store, path);
  const value = bytes && parse<Value>(bytes.toString());
  if (!bytes || (value && typeof value === 'object')) return value;
  throw new UsageError(`${path} in ${store.location} is damaged. Mend or delete that file.`);
}

export const readKept = (store: Store): AsyncIterable<KeptRow> => readRows(store, METADATA, 'file_name');
export const readRejected = (store: Store): AsyncIterable<RejectedRow> => readRows(store, REJECTED, 'reason');

/** Throws if the store has rows that some other tool wrote, which ours would replace. */
export async function refuseForeignRows(store: Store): Promise<void> {
  try {
    for await (const _row of readKept(store)) return;
  } catch (cause) {
    if (!(cause instanceof UsageError)) throw cause;
    throw new UsageError(`${store.location} holds a dataset that render-crawl did not write. Use another store.`, {
      cause,
    });
  }
}

async function* readRows<Kind extends Row>(store: Store, path: string, key: keyof Kind): AsyncIterable<Kind> {
  const input = await store.read(path);
  if (!input) return;
  let number = 0;
  let broken: number | undefined;
  const refuse = (line: number): UsageError =>
    new UsageError(`Line ${line} of ${path} in ${store.location} is not a row of ours. Mend or delete that line.`);
  try {
    for await (const line of createInterface({ input, crlfDelay: Infinity })) {
      number++;
      if (!line.trim()) continue;
      // A crash can cut the last line short, but no other.
      if (broken) throw refuse(broken);
      const row = parse<Kind>(line);
      if (row === undefined && line.trim().startsWith('{')) broken = number;
      else if (row && /^[0-9a-f]{40}$/.test(row.id) && typeof row[key] === 'string') yield migrateRow(row);
      else throw refuse(number);
    }
  } finally {
    input.destroy();
  }
}

export function parse<Value>(json: string): Value | undefined {
  try {
    return JSON.parse(json.trim());
  } catch {
    return undefined;
  }
}
