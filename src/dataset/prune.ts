import type { Store } from '../core/output.js';
import { missingFiles } from './existing.js';
import type { KeptRow } from './format.js';
import { readKept } from './read.js';
import { writeReport } from './report/write.js';
import { removePictures } from './write.js';

export interface PruneOptions {
  /** Also takes the rows whose files were deleted by hand. */
  missing?: boolean;
  dryRun?: boolean;
}

/** Removes the pictures with these ids, for later runs too, and returns their rows. */
export async function prune(store: Store, ids: ReadonlySet<string>, options: PruneOptions): Promise<KeptRow[]> {
  const isMissing = options.missing ? await missingFiles(store) : undefined;
  const rows = new Map<string, KeptRow>();
  for await (const row of readKept(store)) if (ids.has(row.id) || (await isMissing?.(row))) rows.set(row.id, row);
  if (options.dryRun) return [...rows.values()];
  const removed = await removePictures(store, ({ id }) => rows.has(id));
  await writeReport(store);
  return removed;
}
