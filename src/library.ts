import { z } from 'zod';
import type { Item } from './core/events.js';
import type { FeedOptions } from './core/output.js';
import { feedOptions } from './core/settings/output.js';
import type { SettingsInput } from './core/settings/schema.js';
import type { Spider } from './core/spider.js';
import { validate } from './core/validate.js';
import { type CrawlOptions, createCrawl } from './crawl.js';
import { ItemChannel } from './engine/item-channel.js';
import type { JobOptions } from './frontier/open.js';
import { missingFrom } from './monitor/missing.js';

export interface RunOptions extends JobOptions {
  /** The spider reads them as `crawl.args`. */
  args?: Record<string, string>;
  settings?: SettingsInput;
  /** Feeds for the items. A bare path is added to, as with `-o`. */
  output?: string | FeedOptions | (string | FeedOptions)[];
}

export interface RunResult {
  /** `'finished'`, the name of the limit that was reached, or what was given to `crawl.stop`. */
  reason: string;
  stats: Record<string, number>;
  /** False where the command line would exit with 1. */
  ok: boolean;
  /** What the result lacks, in words. It is empty when the result is complete. */
  missing: string[];
}

const runOptions = z
  .strictObject({
    args: z.record(z.string(), z.custom<string>()),
    settings: z.custom<SettingsInput>((value) => typeof value === 'object', 'expected an object'),
    output: z.preprocess(
      (value) => [value].flat().map((feed) => (typeof feed === 'string' ? { path: feed } : feed)),
      z.array(feedOptions),
    ),
    job: z.string().min(1),
    redis: z.string(),
    jobName: z.string().min(1),
    drain: z.string().min(1),
    retryFailed: z.boolean(),
  })
  .partial();

function crawlOptions(options: RunOptions): CrawlOptions {
  const { output, ...rest } = validate(runOptions, options, 'The options');
  return { ...rest, feeds: output };
}

/**
 * Crawls to the end. Errors in the spider's code are logged and counted in `stats.errors`. It rejects only when the
 * crawl cannot start or go on, as with wrong settings or a full disk.
 */
export async function run(spider: Spider, options: RunOptions = {}): Promise<RunResult> {
  const ending = await (await createCrawl(spider, crawlOptions(options))).run();
  const { reason, stats, ok, fault } = ending;
  if (fault) throw fault;
  return { reason, stats, ok, missing: missingFrom(ending) };
}

/** Streams a crawl's items. The crawl goes no faster than they are read, and ends when the loop is left. */
export async function* items<Checked = Item>(
  spider: Spider<string, Item, Checked>,
  options: RunOptions = {},
): AsyncGenerator<Checked, void> {
  const channel = new ItemChannel();
  const crawl = await createCrawl(spider as Spider, {
    ...crawlOptions(options),
    openFeed: (runtime) => channel.open(runtime),
  });
  const ending = crawl.run().finally(() => channel.end());
  try {
    yield* channel.read() as AsyncIterable<Checked>;
  } finally {
    channel.end();
    crawl.abort();
    await ending;
  }
  const { fault } = await ending;
  if (fault) throw fault;
}
