import { UsageError } from '../core/errors.js';
import type { Ending } from '../core/runtime.js';
import type { Spider } from '../core/spider.js';
import { type CrawlOptions, createCrawl } from '../crawl.js';
import { standardError } from '../monitor/log.js';
import { ProgressLine } from '../monitor/progress.js';
import { summary } from '../monitor/summary.js';
import { saveFile } from '../user-files/save-file.js';
import { type CrawlFlags, feedsOf } from './crawl-options.js';
import { headedCommand } from './debug-options.js';
import { argsOf, flagLayers } from './flag-layers.js';
import { guardProcess } from './guard-process.js';

/** Runs a crawl as a command: with progress, signals, the summary and the exit code. `options` win over `flags`. */
export async function runCrawl(spider: Spider, flags: CrawlFlags, options: CrawlOptions = {}): Promise<Ending> {
  const progress = new ProgressLine();
  const { job, redis, jobName, drain, retryFailed } = flags;
  const crawl = await createCrawl(spider, {
    ...{ job, redis, jobName, drain, retryFailed },
    args: argsOf(flags.arg),
    overrides: flagLayers(flags),
    feeds: feedsOf(flags),
    history: true,
    logStream: standardError(progress.write),
    ...options,
  });
  crawl.runtime.headedCommand = headedCommand(process.argv.slice(2));
  const signals = guardProcess(crawl, progress);
  // Items on the same terminal show progress by themselves, and would break into the line.
  const itemsShow =
    process.stdout.isTTY && options.defaultFeeds && !feedsOf(flags) && !crawl.runtime.settings.feeds.length;
  if (itemsShow) crawl.runtime.on('item', () => progress.stop());
  progress.start(crawl.runtime);
  const ending = await crawl.run();
  progress.stop();
  signals.end();
  if (ending.fault instanceof UsageError) throw ending.fault;
  process.stderr.write(summary(ending));
  if (flags.stats !== undefined) await saveFile(flags.stats, `${JSON.stringify(ending.stats, null, 2)}\n`);
  if (ending.fault) throw ending.fault;
  process.exitCode = signals.exitCode ?? (ending.ok ? 0 : 1);
  return ending;
}
