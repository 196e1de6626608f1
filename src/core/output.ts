import type { Readable } from 'node:stream';
import type { Item } from './events.js';

/** Where items go, and how. */
export interface FeedOptions {
  /** A file, `s3://` or `ftp://` URL, or `-` for standard output. Takes `{name}`, `{time}` and `{batch}`. */
  path: string;
  /** The default comes from the extension. */
  format?: string;
  /** Replace the file instead of adding to it. */
  overwrite?: boolean;
  fields?: string[];
  /** Items in each `{batch}` file. */
  batchSize?: number;
}

export interface Feed {
  /** How many of the job's items, from the first, it has from earlier runs. It is to be given the rest. */
  readonly held: number;
  /** Its name as a reader of a job that can lose items: see `Job.readers`. */
  readonly reader?: string;
  /** For a feed that cannot be read back: how many of the items that this run gave it have reached its consumer. */
  sent?(): number;
  /** Resolves when it is ready for more. Calls do not overlap. */
  write(items: readonly Item[]): Promise<void>;
  /** After a run that failed or was stopped, a feed that has no item replaces nothing. */
  close(unfinished?: boolean): Promise<void>;
}

/** A place for files: a folder, an S3 prefix or an FTP folder. Paths use `/`, and cannot leave it. */
export interface Store {
  /** For messages: it holds no password. */
  readonly location: string;
  /** The folder, when the store is on this machine's disk. */
  readonly folder?: string;
  /** Nobody ever sees half of the file. */
  put(path: string, data: Buffer | { file: string }): Promise<void>;
  read(path: string): Promise<Readable | undefined>;
  stat(path: string): Promise<{ size: number; modified: Date } | undefined>;
  /** A missing file is no error. */
  delete(path: string): Promise<void>;
  /** The paths of all files below `prefix`. */
  list(prefix: string): AsyncIterable<string>;
  close(): Promise<void>;
}
