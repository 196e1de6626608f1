import { posix } from 'node:path';
import { type Decisions, decided, decisionOn, standingOf } from './decisions.js';
import {
  DROPPED,
  fileOf,
  folderOf,
  isKept,
  type KeptRow,
  keptAs,
  type Row,
  rejectionOf,
  type StoredFile,
} from './format.js';
import { hashFile } from './hash-file.js';
import type { ImageIndex } from './image-index.js';

const nameOf = (path: string): string => posix.basename(path);

/**
 * Compares the rows with the files. A file that a person has moved into a label's folder counts as their decision on
 * it. Returns the rows that this changed, and those of kept images whose files are gone.
 */
export async function adoptMovedFiles(
  index: ImageIndex,
  decisions: Decisions,
): Promise<{ changed: Row[]; missing: KeptRow[] }> {
  const { store } = index;
  // Some file systems change the Unicode form of a name.
  const unowned = new Map<string, string>();
  for (const folder of ['full/', DROPPED])
    for await (const path of store.list(folder)) unowned.set(path.normalize(), path);
  const labels = new Set<string | null>(Object.keys(index.manifest.thresholds));
  const lost: [Row, StoredFile][] = [];
  for await (const row of index.rows()) {
    const file = fileOf(row);
    labels.add(row.label);
    // The `path` option can put a file outside these folders.
    if (file && !unowned.delete(file.path.normalize()) && !(await store.stat(file.path))) lost.push([row, file]);
  }
  const strays = new Map<string, string[]>();
  for (const path of unowned.values()) {
    if (path.startsWith('full/')) strays.set(nameOf(path), [...(strays.get(nameOf(path)) ?? []), path]);
  }

  const [changed, missing, moved]: [Row[], KeptRow[], [Row, KeptRow][]] = [[], [], []];
  for (const [row, file] of lost) {
    const [path, another] = strays.get(nameOf(file.path)) ?? [];
    if (path && !another) {
      strays.delete(nameOf(path));
      const folder = posix.dirname(path).split('/')[1]?.normalize() ?? '';
      const label = [row.label, ...labels].find((one) => folderOf(one) === folder) ?? (folder || null);
      const hashed = row.phash ? row : { ...row, ...(await hashFile(store, path)) };
      moved.push([hashed, { ...keptAs(hashed, { ...file, path }), label }]);
    } else if (isKept(row)) missing.push(row);
    else changed.push({ ...rejectionOf(row, row.reason), detail: row.detail, duplicate_of: row.duplicate_of });
  }
  const relabelled = moved.filter(([before, after]) => !isKept(before) || before.label !== after.label);
  if (relabelled.length > 0) {
    await decisions.add({
      decisions: relabelled.map(([before, after]) => decisionOn(before, true, after.label)),
      before: relabelled.map(([before]) => standingOf(before)),
    });
  }
  for (const [before, after] of moved) {
    const decision = decisions.find(before);
    // With no `rules`, the next crawl makes any thumbnails that it lacks.
    changed.push(decision ? { ...after, ...decided(before, decision), rules: '' } : after);
  }
  for (const row of changed) await index.put(row);
  return { changed, missing };
}
