import { join } from 'node:path';
import { toError, UsageError } from '../core/errors.js';
import { Libsql } from '../dependencies/sqlite-file.js';
import { makePrivateFolder } from './private-files.js';

/**
 * Makes a private folder and locks it, or returns `undefined` when it is locked already. The result unlocks it. An open
 * transaction on an empty database is a lock that every system frees when its process dies. A lock file, as in
 * proper-lockfile, would keep the next run out until it had gone stale, and be lost by a process that is only stalled.
 */
export function lockFolder(folder: string): (() => void) | undefined {
  let lock: InstanceType<typeof Libsql> | undefined;
  try {
    makePrivateFolder(folder);
    lock = new Libsql(join(folder, 'lock'), { timeout: 0 });
    lock.exec('PRAGMA journal_mode = MEMORY; BEGIN EXCLUSIVE');
  } catch (thrown) {
    lock?.close();
    const { message } = toError(thrown);
    if (/locked|busy/i.test(message)) return undefined;
    throw new UsageError(`Cannot keep a job in ${folder}: ${message}. Name a folder that can be written.`);
  }
  return () => {
    lock?.exec('ROLLBACK');
    lock?.close();
    lock = undefined;
  };
}
