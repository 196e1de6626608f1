import { json } from 'node:stream/consumers';
import { FatalError } from '../../core/errors.js';
import type { Store } from '../../core/output.js';
import { idOf } from '../../dataset/format.js';

const VERSION = 1;

// A path that the user chose does not say which URL its file came from, so the store keeps a record of that beside it.
// Some file systems ignore case.
const recordOf = (path: string): string => `.render-crawl/owners/${idOf(path.toLowerCase())}`;

/** Whose file was last put at `path`, if the store has a record of it. */
export async function readOwner(store: Store, path: string): Promise<string | undefined> {
  const bytes = await store.read(recordOf(path));
  const record =
    bytes && ((await json(bytes).catch(() => undefined)) as { version: number; owner: string } | undefined);
  if (record && record.version > VERSION) {
    throw new FatalError(`The files in ${store.location} were stored by a newer render-crawl. Upgrade render-crawl.`);
  }
  return record?.owner;
}

export const writeOwner = (store: Store, path: string, owner: string): Promise<void> =>
  store.put(recordOf(path), Buffer.from(`${JSON.stringify({ version: VERSION, owner })}\n`));
