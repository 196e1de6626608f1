import type { Readable } from 'node:stream';
import type { Item } from './events.js';

/** Where items go, and how. */
export interface FeedOptions {
  /** A file, `s3://` or `ftp://` URL, or `-` for standard output. Takes `{name}`, `{time}` and `{batch}`. */
  path: string;
  /** A built-in format's name, or your own format. The default comes from the extension. */
  format?: string | FeedFormat;
  /** Replace the file instead of adding to it. */
  overwrite?: boolean;
  fields?: string[];
  /** Items in each `{batch}` file. */
  batchSize?: number;
}

/** A format as text that is written from front to back. */
export interface FeedLayout {
  head: string;
  /** `first` is true when no item came before these. */
  rows(items: readonly Item[], first: boolean): string;
  tail: string;
}

/** Adds items to one file. Calls do not overlap. */
export interface FeedWriter {
  write(items: readonly Item[]): Promise<void>;
  /** Writes what is held back. It is not called after a fault. */
  finish?(): Promise<void>;
  /** Always the last call. */
  release(): unknown;
}

/** How items become a file. It has `layout`, `open` or both. */
export interface FeedFormat {
  /** A job tells by it that a feed is the one that it began. */
  name: string;
  /** For text. The file is then valid after every write, and can go down a pipe as the items come. */
  layout?(fields?: string[]): FeedLayout | undefined;
  /** For any other file. `file` is on this machine, and may be missing or empty; if not, it is to be added to. */
  open?(options: { file: string; fields?: string[] }): Promise<FeedWriter>;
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
