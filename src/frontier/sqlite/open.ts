import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { toError, UsageError } from '../../core/errors.js';
import type { Job } from '../../core/frontier.js';
import type { Settings } from '../../core/settings/schema.js';
import { lockFolder } from '../folder-lock.js';
import { keepPrivate } from '../private-files.js';
import { Database } from './database.js';
import { SqliteJob } from './job.js';
import { FORMAT, TABLES } from './schema.js';
import { readRecord, writeRecord } from './table.js';

const CACHE = 'PRAGMA file.cache_size = -16000;';

function makeTemporaryFolder(): string {
  try {
    return mkdtempSync(join(tmpdir(), 'render-crawl-'));
  } catch (error) {
    throw new UsageError(
      `Cannot keep the queue in ${tmpdir()}: ${toError(error).message}. ` +
        'Set TMPDIR (TEMP on Windows) to a folder that can be written, or use --job DIR.',
    );
  }
}

/** A job that ends with the run. It stays in SQLite's page cache until it outgrows that. */
export function openTemporaryJob(order: Settings['order']): Job {
  const folder = makeTemporaryFolder();
  const db = new Database(join(folder, 'job.db'), `the temporary folder ${tmpdir()}`);
  // With no journal, the rollback at closing would corrupt the file and throw. This one stays empty, as the file began so.
  db.exec(`PRAGMA file.journal_mode = MEMORY; PRAGMA file.synchronous = OFF; ${CACHE} BEGIN; ${TABLES}`);
  const remove = (): void => {
    try {
      rmSync(folder, { recursive: true, force: true });
    } catch {
      // Windows keeps a file while it is open.
    }
  };
  // Removed while open, so that a killed crawl leaves nothing behind.
  remove();
  return new SqliteJob(db, order, remove);
}

/** Opens or makes the job in `folder`. Nothing in it changes before the first checkpoint. */
export function openFolderJob(folder: string, spider: string | undefined, order: Settings['order']): Job {
  const unlock = lockFolder(folder);
  if (!unlock) {
    throw new UsageError(
      `Another crawl is using the job in ${folder}. Stop it first; to share one job among processes, use --redis.`,
    );
  }
  let db: Database | undefined;
  try {
    db = new Database(join(folder, 'job.db'), folder);
    // A job holds cookies and the bodies of forms, and its folder may be one that the user made for more than the job.
    for (const name of ['job.db', 'job.db-wal', 'job.db-shm']) keepPrivate(join(folder, name), 'file');
    keepPrivate(join(folder, 'feeds'), 'folder');
    const format = db.get<{ user_version: number }>('PRAGMA file.user_version')?.user_version ?? 0;
    if (format > FORMAT) {
      throw new UsageError(
        `The job in ${folder} has format ${format}, and this render-crawl reads up to ${FORMAT}. Upgrade render-crawl.`,
      );
    }
    db.exec(`PRAGMA file.journal_mode = WAL; PRAGMA file.synchronous = FULL; ${CACHE} BEGIN`);
    if (format === 0) {
      db.exec(TABLES);
      writeRecord(db, 'job', 'spider', spider ?? '');
    } else if (format < FORMAT) db.exec(`PRAGMA file.user_version = ${FORMAT}`);
    const owner = readRecord<string>(db, 'job', 'spider');
    if (spider !== undefined && owner !== spider) {
      throw new UsageError(
        `The job in ${folder} belongs to the spider '${owner}', not '${spider}'. Use another folder.`,
      );
    }
    return new SqliteJob(db, order, unlock, resolve(folder));
  } catch (error) {
    db?.close();
    unlock();
    throw error;
  }
}
