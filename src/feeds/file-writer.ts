import { mkdir, rm, truncate } from 'node:fs/promises';
import { basename, dirname, join } from 'node:path';
import { FatalError, toError } from '../core/errors.js';
import type { FeedWriter } from '../core/output.js';
import { unlessMissing } from '../file-stores/faults.js';
import { sweepTempFiles } from '../file-stores/temp-files.js';
import { rename } from '../util/write-whole.js';
import type { FeedCursor } from './cursor.js';
import { justApply } from './format.js';
import { timeText } from './path-template.js';
import { type Place, sameStamp } from './places.js';
import { loadFormat, type Plan } from './plan.js';
import { fileProof, replaceFile } from './replace.js';
import { stagedWriter } from './staged.js';

/** Opens one file of a feed: in place where its format and its place allow, else by way of a working copy. */
export async function fileWriter(place: Place, plan: Plan, cursor: FeedCursor, workDir: string): Promise<FeedWriter> {
  const { overwrite, commit } = cursor;
  const { shown } = place;
  const format = await loadFormat(plan);
  if (place.file !== undefined) {
    const { file } = place;
    await mkdir(dirname(file), { recursive: true });
    await sweepTempFiles(dirname(file));
    if (!format.needsCopy && (!plan.gzip || format.gzips) && !(overwrite && format.writesAtEnd)) {
      if (overwrite) await empty(file, plan);
      return format.open({ file, shown, fields: plan.fields, gzip: plan.gzip, commit });
    }
  }

  const before = overwrite ? undefined : await place.stamp();
  async function send(file: string, items: number): Promise<void> {
    if (!overwrite && !sameStamp(before, await place.stamp())) {
      throw new FatalError(`Cannot write ${shown}: another program changed it during the crawl.`);
    }
    if (place.file !== undefined) return replaceFile(place.file, items, commit, (tempPath) => rename(file, tempPath));
    await commit(
      items,
      () => fileProof(file),
      () => place.put(file),
    );
  }

  /** Without a job, the working copy is all that there is of the items. */
  async function rescue(file: string, cause: unknown): Promise<never> {
    if (commit !== justApply) throw cause;
    const folder = place.file === undefined ? join(workDir, 'unsent') : dirname(place.file);
    const kept = join(folder, `${timeText(new Date())}-${basename(shown)}`);
    await mkdir(folder, { recursive: true });
    await rename(file, kept).catch(() => Promise.reject(cause));
    throw new FatalError(`${toError(cause).message} The file is kept as ${kept}`, { cause });
  }

  return stagedWriter(format, plan, {
    shown,
    folder: place.file === undefined ? join(workDir, 'drafts') : dirname(place.file),
    base: before?.size ? await place.read() : undefined,
    publish: (file, items) => send(file, items).catch((error) => rescue(file, error)),
  });
}

async function empty(file: string, { format }: Plan): Promise<void> {
  // SQLite would replay the old database's log into the new one.
  for (const suffix of format === 'sqlite' ? ['-wal', '-shm', '-journal'] : [])
    await rm(file + suffix, { force: true });
  await truncate(file).catch(unlessMissing);
}
