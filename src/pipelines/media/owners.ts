import { json } from 'node:stream/consumers';
import { FatalError } from '../../core/errors.js';
import type { Store } from '../../core/output.js';
import { idOf } from '../../dataset/format.js';

const VERSION = 1;

// A path that the user chose does not say which URL its file came from, so the store keeps a record of that beside it.
// Some file systems ignore case.
const recordOf = (path: string): string => `.render-crawl/owners/${idOf(path.toLowerCase())}`;

/** The name that a URL's headers gave its file. With it, a later crawl finds the file without a download. */
const nameRecordOf = (urlId: string): string => `.render-crawl/names/${urlId}`;

async function read(store: Store, record: string): Promise<{ owner?: string; filename?: string } | undefined> {
  const bytes = await store.read(record);
  const fields =
    bytes && ((await json(bytes).catch(() => undefined)) as { version: number; owner?: string } | undefined);
  if (fields && fields.version > VERSION) {
    throw new FatalError(`The files in ${store.location} were stored by a newer render-crawl. Upgrade render-crawl.`);
  }
  return fields;
}

const write = (store: Store, record: string, fields: object): Promise<void> =>
  store.put(record, Buffer.from(`${JSON.stringify({ version: VERSION, ...fields })}\n`));

/** Whose file was last put at `path`, if the store has a record of it. */
export const readOwner = async (store: Store, path: string): Promise<string | undefined> =>
  (await read(store, recordOf(path)))?.owner;

export const writeOwner = (store: Store, path: string, owner: string): Promise<void> =>
  write(store, recordOf(path), { owner });

export const readName = async (store: Store, urlId: string): Promise<string | undefined> =>
  (await read(store, nameRecordOf(urlId)))?.filename;

export const writeName = (store: Store, urlId: string, filename: string): Promise<void> =>
  write(store, nameRecordOf(urlId), { filename });
