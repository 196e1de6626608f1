import type { HostStatus } from '../../core/queue-status.js';
import type { FailureView } from '../failures/entry.js';

export type Status = 'starting' | 'running' | 'paused' | 'stalled' | 'stopping' | 'finished' | 'stopped' | 'failed';

/** The totals at `ms` from the start. `memory` is bytes. */
export type Sample = [ms: number, pages: number, items: number, failed: number, memory: number];

/** Whatever has a `picture` can have it fetched from `/pictures/<picture>`. */
interface Shown {
  id: number;
  url: string;
  picture?: number;
}

export interface TabView extends Shown {
  state: string;
  pages: number;
  memory: number;
}

export interface ImageView extends Shown {
  label?: string;
  score?: number;
  reason?: string;
}

/** All that the page and `ctl` show. */
export interface State {
  name: string;
  status: Status;
  /** The summary's headline and notes, once the crawl has ended. */
  ending?: string[];
  elapsedMs: number;
  stats: Record<string, number>;
  /** `active` are downloads in flight. `held` are pages that a pause holds part-way, as for their images. */
  queue: { queued: number; active: number; held: number };
  hosts: HostStatus[];
  settings: { concurrency: number; concurrencyPerHost: number; delay: number; labels?: string[] };
  recent: Sample[];
  whole: Sample[];
  tabs: TabView[];
  /** Those that the reader has not had yet. */
  failures: FailureView[];
  unlisted: number;
  kept: ImageView[];
  dropped: ImageView[];
}
