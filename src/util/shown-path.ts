import { isAbsolute, relative } from 'node:path';

/** A path for a message: from the working folder, if it lies in that. */
export function shownPath(path: string): string {
  const near = relative(process.cwd(), path);
  return near.startsWith('..') || isAbsolute(near) ? path : near;
}
