import { UsageError } from '../core/errors.js';
import { completeAppend } from './append-file.js';
import { type Commit, justApply, type Proof } from './format.js';
import type { Journal } from './journal.js';
import { type Place, type Stamp, sameStamp } from './places.js';
import type { Plan } from './plan.js';
import { digestOf } from './replace.js';

export interface CursorState {
  /** The job's items in the file. */
  count: number;
  /** The file as we last left it. */
  stamp?: Stamp;
  /** Set while the file holds nothing but this job's items, to the format and fields that they were written with. */
  sole?: string;
  /** From a change until the clean close. */
  open?: boolean;
  /** A change that had begun. */
  pending?: { items: number; proof: Proof };
}

/** Counts a job's items in one file, exactly, whenever the process is killed. */
export interface FeedCursor {
  /** How many it had when this was opened. */
  readonly count: number;
  /** Whether what the file holds is to be replaced. */
  readonly overwrite: boolean;
  /** Whether it had nothing but the job's items. */
  readonly sole: boolean;
  commit: Commit;
  /** `clean` says that the file is complete. */
  close(clean: boolean): Promise<void>;
}

async function landed(place: Place, proof: Proof): Promise<boolean> {
  if (proof.kind === 'file') {
    const bytes = await place.read();
    return bytes !== undefined && (await digestOf(bytes)) === proof.digest;
  }
  if (place.file === undefined) return false;
  if (proof.kind === 'append') return completeAppend(place.file, proof);
  return (await import('./formats/sqlite.js')).hasRow(place.file, proof);
}

/** What is true of the file now. Nothing in it is ever taken back: others may have added to it since. */
async function recover(entry: CursorState, place: Place, stamp: Stamp): Promise<CursorState> {
  if (entry.open && stamp.size < (entry.stamp?.size ?? 0)) {
    throw new UsageError(
      `${place.shown} is shorter than the job left it, so it is not known which items it has. ` +
        'Move it away, and the job writes all of its items again.',
    );
  }
  const { pending } = entry;
  const count = entry.count + (pending && (await landed(place, pending.proof)) ? pending.items : 0);
  const untouched = !pending && sameStamp(stamp, entry.stamp);
  return { count, stamp: await place.stamp(), sole: untouched ? entry.sole : undefined };
}

/**
 * Each change is noted, with a way to recognise it, before it is made, and noted again after. So a kill leaves at most
 * one change in doubt, and the file itself tells whether that one was made.
 */
export async function openCursor(place: Place, plan: Plan, journal?: Journal<CursorState>): Promise<FeedCursor> {
  if (!journal) return { count: 0, overwrite: plan.overwrite, sole: false, commit: justApply, close: async () => {} };
  const found = await journal.read();
  const stamp = await place.stamp();
  const shape = JSON.stringify([
    typeof plan.format === 'string' ? plan.format : plan.format.name,
    plan.gzip,
    plan.fields,
  ]);
  const intact = found?.sole === shape && found.count > 0 && !found.pending && sameStamp(stamp, found.stamp);
  // The job keeps items, not responses, so an archive cannot be written again.
  const overwrite = plan.overwrite && (plan.format === 'warc' ? !found : !intact);
  let entry: CursorState = { count: 0, sole: overwrite || !stamp?.size ? shape : undefined };
  if (found && stamp && !overwrite && (stamp.size > 0 || found.count === 0)) {
    entry = await recover(found, place, stamp);
    if (entry.sole !== shape) entry.sole = undefined;
  }
  if (found && JSON.stringify(entry) !== JSON.stringify(found)) await journal.write(entry);

  return {
    count: entry.count,
    overwrite,
    sole: entry.sole !== undefined,
    async commit(items, proof, apply) {
      await journal.write({ ...entry, pending: { items, proof: await proof() } });
      await apply();
      entry = { count: entry.count + items, stamp: await place.stamp(), sole: entry.sole, open: true };
      await journal.write(entry);
    },
    async close(clean) {
      try {
        if (clean && entry.open) await journal.write({ ...entry, stamp: await place.stamp(), open: undefined });
      } finally {
        journal.close();
      }
    },
  };
}
