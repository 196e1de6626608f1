import type { Item } from './events.js';
import type { Request } from './request.js';
import type { JobStore } from './runtime.js';

/** A request on its way into the queue. It is dropped if its `key` has been seen; with no key it always enters. */
export interface QueueEntry {
  request: Request;
  key?: string;
  /** It is also dropped if this key has been seen. It is only looked for, and never added. */
  formerKey?: string;
}

/** A request that one worker has taken. It returns to the queue unless that worker commits its outcome. */
export interface Lease {
  readonly id: number | string;
  readonly host: string;
  readonly request: Request;
  /** How many workers have died while they held it, where the job counts that. */
  readonly crashes?: number;
}

export interface Batch {
  items: Item[];
  entries: QueueEntry[];
}

/** All that came of one request. */
export interface Outcome extends Batch {
  /** Keeps the request for `retryFailed`. */
  failure?: { request: Request; error: string };
  /** The counters that go up by one if the outcome stands. */
  counters?: string[];
  /** Writes to the job's tables that stand or fall with the outcome. */
  records?: { table: string; key: string; value: unknown }[];
}

/** The job's items from number `from` to just before `to`. */
export interface ItemRange {
  from: number;
  to: number;
}

export interface Receipt {
  queued: number;
  duplicates: number;
  /** The items that the job has now, these included. */
  itemCount: number;
  /** Where this outcome's items lie among them, once `trackUnsent` has been called. */
  unsent?: ItemRange;
  /** The pages that all the workers of a shared job have done. */
  pageCount?: number;
  /** The outcome's counters, for the caller to count. A shared job counts them itself, and gives none back. */
  counters?: string[];
}

export interface QueueSize {
  /** Waiting, now or after a back-off, or taken by another worker. */
  queued: number;
  /** Taken by this worker. */
  leased: number;
  /** When the first back-off ends, in milliseconds since the epoch. */
  nextDue?: number;
}

/** How many requests this worker has in flight to a host, or `undefined` when it can send no more there now. */
export type HostLoad = (host: string) => number | undefined;

/** What is queued, seen and done. Its methods reject with `FatalError` when its storage fails. */
export interface Frontier {
  add(entries: QueueEntry[]): Promise<Receipt>;
  /** The request of the highest priority among hosts with room; among equals, that of the least loaded host. */
  take(load: HostLoad): Promise<Lease | undefined>;
  /**
   * Takes a part of an outcome that is too large to hold in memory. A job that can be resumed keeps it aside until
   * `commit`, and resolves to `undefined`; a temporary one applies it at once.
   */
  stage(lease: Lease, batch: Batch): Promise<Receipt | undefined>;
  /** Records all of an outcome or none. Resolves to `undefined` when the lease has passed to another worker. */
  commit(lease: Lease, outcome: Outcome): Promise<Receipt | undefined>;
  size(): Promise<QueueSize>;
  /** How many requests to these hosts have no outcome yet, taken or not. */
  openAt(hosts: readonly string[]): Promise<number>;
}

/** What a run hands to the next one, beside the frontier. */
export interface Progress {
  stats: Record<string, number>;
  state: Item;
  /** All start requests are queued. */
  started: boolean;
  /** Goes up each time that an incremental job begins again. */
  round: number;
}

/** Holds all the workers of a job to the per-host limits together. */
export interface Fleet {
  /** Waits for room at a host. Call `sent` as the request goes out, and `release` when its download has ended. */
  acquire(
    host: string,
    limits: () => { concurrency: number; delay: number },
    signal: AbortSignal,
  ): Promise<{ sent(): void; release(): void }>;
}

/** The items that a worker of a shared job has committed and not yet printed. They outlive the worker. */
export interface UnsentItems {
  /** Takes over those of workers that are gone, and gives all that this worker has. `wait` is for any that just died. */
  adopt(wait: boolean): Promise<ItemRange[]>;
  /** Forgets these, as far as item number `limit`. */
  markSent(ranges: readonly ItemRange[], limit: number): Promise<void>;
}

/**
 * A job that can go back to an older copy of itself notes how far each feed has read. The note goes back with the
 * items, so a feed that has more than its note says has items that the job has lost, whatever was committed since.
 */
export interface Readers {
  /** Names a new reader, which counts as having read all that there is. */
  add(): Promise<string>;
  position(reader: string): Promise<number>;
  /** A worker has seen the job go back. */
  readonly rolledBack: boolean;
}

/** About how many bytes of items `readItems` gives at once. */
export const READ_BYTES = 2 * 2 ** 20;

/** One crawl's storage. */
export interface Job extends Frontier, JobStore {
  /** As it stood when the job was opened. */
  readonly progress: Progress;
  /** A folder that outlives a crash, for the feeds' journals. A temporary job has none, and keeps no items. */
  readonly folder?: string;
  /** A checkpoint stores `crawl.state` and the outcomes as one, so it is best made when no callback is half-way. */
  readonly pairsState?: boolean;
  /** Where other workers share the job. */
  readonly fleet?: Fleet;
  readonly readers?: Readers;
  /** From this call on, a shared job keeps track of which of this worker's items are still to be printed. */
  trackUnsent?(): UnsentItems;
  /**
   * Makes all that is committed durable, together with `progress`. A shared job resolves to what each counter has to
   * grow by to show the others' work too. Calls do not overlap.
   */
  checkpoint(progress: Progress): Promise<Record<string, number> | undefined>;
  /**
   * Up to `limit` durable items in the order of their commits, the first being number `from`, counted from 0. It stops
   * at the item that reaches `READ_BYTES`, so only an empty list means the end.
   */
  readItems(from: number, limit: number, reader?: string): Promise<Item[]>;
  /** The names of the spider's methods that waiting and failed requests refer to. */
  callbacks(): Promise<string[]>;
  /** Queues the failed requests again, and tells how many. */
  retryFailed(): Promise<number>;
  failures(): AsyncIterable<{ request: Request; error: string }>;
  /** Forgets which requests were seen and which failed, for a new round. Items and tables stay. */
  forget(): Promise<void>;
  /** Whatever came after the last checkpoint may be lost. */
  close(): Promise<void>;
}
