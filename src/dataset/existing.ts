import { existsSync } from 'node:fs';
import { UsageError } from '../core/errors.js';
import type { Store } from '../core/output.js';
import { openStore } from '../stores/open.js';
import { schemeOf } from '../stores/paths.js';
import { type KeptRow, MANIFEST, pathOf } from './format.js';
import { readManifest } from './read.js';

/** Runs `work` on a store that already holds a dataset. A misspelt folder is not created. */
export async function withDataset<Result>(location: string, work: (store: Store) => Promise<Result>): Promise<Result> {
  const advice = 'Give the folder that a crawl used as its store.';
  if (!schemeOf(location) && !existsSync(location)) throw new UsageError(`${location} does not exist. ${advice}`);
  const store = await openStore(location);
  try {
    if (!(await readManifest(store))) throw new UsageError(`${store.location} has no ${MANIFEST}. ${advice}`);
    return await work(store);
  } finally {
    await store.close();
  }
}

/**
 * Tells whether a row's file is gone, mostly from one listing. The `path` option can put a file outside `full/`, and
 * some file systems change the Unicode form or the letter case of a name.
 */
export async function missingFiles(store: Store): Promise<(row: KeptRow) => Promise<boolean>> {
  const listed = new Set<string>();
  for await (const path of store.list('full/')) listed.add(path.normalize());
  return async (row) => !listed.has(pathOf(row).normalize()) && !(await store.stat(pathOf(row)));
}
