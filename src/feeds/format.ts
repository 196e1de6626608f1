import { UsageError } from '../core/errors.js';
import type { FeedFormat, FeedWriter } from '../core/output.js';

/** What lets a later run tell whether a change reached the file. Journals hold these, so they can only be added to. */
export type Proof = AppendProof | { kind: 'file'; digest: string } | RowProof;
/** `body` (base64) and then `tail` were to be written at `offset`, over the file's last `covered` bytes. */
export type AppendProof = { kind: 'append'; offset: number; covered: number; body: string; tail: string };
export type RowProof = { kind: 'row'; rowid: number; digest: string };

/** Every change to a feed's file is made inside this, as `apply`. It adds `items` items to the file. */
export type Commit = (items: number, proof: () => Proof | Promise<Proof>, apply: () => unknown) => Promise<void>;

/** For a file that no job has to find its place in. */
export const justApply: Commit = async (_items, _proof, apply) => void (await apply());

export interface WriterOptions {
  /** On this machine. It may be missing or empty; if not, it is added to. */
  file: string;
  /** Its name in messages. */
  shown: string;
  fields?: string[];
  /** Set only for a format that `gzips`. */
  gzip?: boolean;
  commit: Commit;
}

/** A `FeedFormat` as a feed uses it. Its writer makes each change inside `commit`, unless it `needsCopy`. */
export interface Format extends Omit<FeedFormat, 'name'> {
  /** Opening and finishing with no items leaves an existing file as it was. */
  open(options: WriterOptions): Promise<FeedWriter>;
  /** Whether it may only be given a working copy of the file. */
  needsCopy?: boolean;
  /** Whether it can add to a gzip file as it stands. */
  gzips?: boolean;
  /** Whether it writes nothing before `finish`. */
  writesAtEnd?: boolean;
}

export function cannotAdd(shown: string, why: string): UsageError {
  return new UsageError(`Cannot add to ${shown}: ${why}. It is unchanged. Mend it, name another file, or use -O.`);
}
