import type { Dataset } from '../dataset.js';
import { idOf, isKept, SPLITS } from '../format.js';
import { readJson } from '../read.js';

/** Each image's split by its id, for each `key`: the shares and seed that exports were made with. */
type Saved = Record<string, Record<string, string>>;

/** The splits that earlier exports gave. A larger copy has that of the image that it replaced. */
export async function savedSplits(dataset: Dataset, key: string): Promise<Map<string, string>> {
  const splits = new Map(Object.entries((await readJson<Saved>(dataset.store, SPLITS))?.[key] ?? {}));
  // The loop reaches the entries that it adds, and so follows a chain of replacements.
  for (const [id, split] of splits) {
    const row = dataset.get(id);
    const successor = row && !isKept(row) && row.duplicate_of && idOf(row.duplicate_of);
    if (successor && !splits.has(successor)) splits.set(successor, split);
  }
  return splits;
}

export async function saveSplits({ store }: Dataset, key: string, splits: ReadonlyMap<string, string>): Promise<void> {
  const saved: Saved = { ...(await readJson<Saved>(store, SPLITS)), [key]: Object.fromEntries(splits) };
  await store.put(SPLITS, Buffer.from(`${JSON.stringify(saved)}\n`));
}
