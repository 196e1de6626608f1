import { readdirSync, rmSync, statSync } from 'node:fs';
import { join } from 'node:path';

/** Deletes all but the `most` newest files of a cache's folder. */
export function trimFolder(folder: string, most: number): void {
  try {
    const paths = readdirSync(folder).map((file) => join(folder, file));
    if (paths.length <= most) return;
    const files = paths.map((path) => ({ path, time: statSync(path).mtimeMs })).sort((a, b) => b.time - a.time);
    for (const { path } of files.slice(most)) rmSync(path, { force: true });
  } catch {
    // There is no folder yet, or another process is trimming it.
  }
}
