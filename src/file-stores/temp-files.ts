import { createHash, randomBytes } from 'node:crypto';
import { readdir, rm, stat } from 'node:fs/promises';
import { hostname } from 'node:os';
import { join } from 'node:path';
import { codeOf } from './faults.js';

// The name of a file or folder that is still being written says which process made it, so that a later run
// can tell the leavings of a killed one from the work of a live one.
const TEMP_NAME = /^\.render-crawl-([\da-f]{8})-(\d+)-[\da-f]+\.partial$/;
const ANOTHER_MACHINE_GIVES_UP_MS = 24 * 3600_000;

const machine = (): string => createHash('sha1').update(hostname()).digest('hex').slice(0, 8);

export const tempName = (): string =>
  `.render-crawl-${machine()}-${process.pid}-${randomBytes(6).toString('hex')}.partial`;

export const isTempName = (name: string): boolean => TEMP_NAME.test(name);

export function isAbandoned(name: string, modified = new Date()): boolean {
  const [, maker, pid] = TEMP_NAME.exec(name) ?? [];
  if (!maker) return false;
  if (maker !== machine()) return Date.now() - modified.getTime() > ANOTHER_MACHINE_GIVES_UP_MS;
  // In a container each run has the same process id.
  if (Number(pid) === process.pid) return modified.getTime() < performance.timeOrigin - 2000;
  return hasEnded(Number(pid));
}

export function hasEnded(pid: number): boolean {
  try {
    process.kill(pid, 0);
    return false;
  } catch (error) {
    return codeOf(error) === 'ESRCH';
  }
}

/** Removes what killed runs left in a folder. It is housekeeping, so it never fails. */
export async function sweepTempFiles(folder: string): Promise<void> {
  for (const name of (await readdir(folder).catch(() => [])).filter(isTempName)) {
    const path = join(folder, name);
    const info = await stat(path).catch(() => undefined);
    if (info && isAbandoned(name, info.mtime)) await rm(path, { recursive: true, force: true }).catch(() => {});
  }
}
