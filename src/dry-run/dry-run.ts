import type { Failure, Item } from '../core/events.js';
import type { Request } from '../core/request.js';
import type { Response } from '../core/response.js';
import type { Spider } from '../core/spider.js';
import { type CrawlOptions, createCrawl } from '../crawl.js';

export interface DryRunOptions extends Pick<CrawlOptions, 'args' | 'settings' | 'overrides' | 'start' | 'logStream'> {
  /** Ends the crawl at once, and makes the dry run reject. */
  signal?: AbortSignal;
  /** The command that shows this dry run in a window, where a command began it. */
  headedCommand?: string;
  /** Hears of each page's response. They are not kept. */
  onResponse?(response: Response): void;
}

/** All that came of a crawl. */
export interface DryRun {
  items: Item[];
  dropped: { item: Item; reason: string }[];
  ignored: { request: Request; reason: string }[];
  failures: Failure[];
  /** What would make a run exit with 1. They are not logged. */
  errors: Error[];
  stats: Record<string, number>;
}

/** A crawl that is only looked at: it writes no feed, keeps no job, and is neither recorded nor monitored. */
export async function performDryRun(spider: Spider, options: DryRunOptions = {}): Promise<DryRun> {
  const { signal, onResponse, headedCommand, overrides = [], ...rest } = options;
  signal?.throwIfAborted();
  const dryRun: Omit<DryRun, 'stats'> = { items: [], dropped: [], ignored: [], failures: [], errors: [] };
  const { runtime, run, abort } = await createCrawl(spider, {
    ...rest,
    dryRun: true,
    feeds: [],
    onError: (error) => void dryRun.errors.push(error),
    overrides: [...overrides, { source: 'the trial', values: { incremental: false } }],
  });
  runtime.headedCommand = headedCommand;
  runtime.on('item', ({ item }) => dryRun.items.push(item));
  runtime.on('itemDropped', (dropped) => dryRun.dropped.push(dropped));
  runtime.on('ignored', (ignored) => dryRun.ignored.push(ignored));
  runtime.on('failure', (failure) => dryRun.failures.push(failure));
  runtime.on('response', ({ response }) => onResponse?.(response));

  signal?.addEventListener('abort', abort);
  if (signal?.aborted) abort();
  const { fault, stats } = await run();
  signal?.removeEventListener('abort', abort);
  signal?.throwIfAborted();
  if (fault) throw fault;
  return { ...dryRun, stats };
}
