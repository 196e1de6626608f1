import { existsSync } from 'node:fs';
import { UsageError } from '../core/errors.js';
import type { Store } from '../core/output.js';
import { openStore } from '../file-stores/open.js';
import { schemeOf } from '../file-stores/paths.js';
import { MANIFEST } from './format.js';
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
