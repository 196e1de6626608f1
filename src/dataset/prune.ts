import { posix } from 'node:path';
import type { Store } from '../core/output.js';
import { Dataset } from './dataset.js';
import { isKept, type KeptRow } from './format.js';
import { writeReport } from './report/write.js';

export interface PruneOptions {
  /** Also takes the rows whose files were deleted by hand. */
  missing?: boolean;
  dryRun?: boolean;
}

/** Deletes the images with these ids and their copies, for later runs too, and returns their rows. */
export async function prune(store: Store, ids: ReadonlySet<string>, options: PruneOptions): Promise<KeptRow[]> {
  const dataset = await Dataset.open(store);
  try {
    const missing = new Set(options.missing ? dataset.missing.map(({ id }) => id) : []);
    const kept = dataset.rows().filter(isKept);
    // A larger copy may have taken over another image's file name.
    const rows = kept.filter(
      ({ id, file_name }) => ids.has(id) || ids.has(posix.parse(file_name).name) || missing.has(id),
    );
    if (options.dryRun) return rows;
    if (rows.length > 0) {
      const { changed } = await dataset.decide(rows.map(({ id }) => ({ id, keep: false })));
      await dataset.discard(changed.map(({ id }) => id));
    }
    await dataset.flush();
    await writeReport(store);
    return kept.filter(({ id }) => !isKept(dataset.get(id) as KeptRow));
  } finally {
    await dataset.close();
  }
}
