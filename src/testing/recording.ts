import { existsSync } from 'node:fs';
import { readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { z } from 'zod';
import { failedAction } from '../core/action.js';
import type { Middleware } from '../core/crawl.js';
import { checkSpider } from '../core/define-spider.js';
import { DownloadError, IgnoreRequest, redactUrl, UsageError } from '../core/errors.js';
import type { Failure, Item } from '../core/events.js';
import { isRequest } from '../core/request.js';
import type { SettingsInput } from '../core/settings/schema.js';
import type { Spider } from '../core/spider.js';
import { isPassingStatus } from '../core/status.js';
import { validate } from '../core/validate.js';
import { performDryRun } from '../dry-run/dry-run.js';
import { cacheKey } from '../middleware/cache/cache.js';
import { saveFile } from '../user-files/save-file.js';
import { inScratch, type TestOptions, testOptions } from './options.js';

export interface CrawlOutcome {
  items: Item[];
  /** The requests that failed for good. */
  failures: Failure[];
  stats: Record<string, number>;
}

const VERSION = 1;
const NOTES_FILE = 'recording.json';

/** The requests that the cache could not keep, by its key. A replay must not take them for new ones. */
const notesSchema = z.object({ unanswered: z.record(z.string(), z.object({ ignored: z.string().optional() })) });
type Unanswered = z.output<typeof notesSchema>['unanswered'];

/** Crawls for real, and keeps each response in `folder`. It rejects with the first error of the spider's code. */
export async function recordCrawl(spider: Spider, folder: string, options: TestOptions = {}): Promise<CrawlOutcome> {
  const unanswered: Unanswered = {};
  const note: Middleware = async (request, next, { settings }) => {
    const key = cacheKey(request, settings);
    unanswered[key] = {};
    const result = await next({ ...request, cache: true }).catch((error) => {
      if (error instanceof IgnoreRequest) unanswered[key] = { ignored: error.reason };
      throw error;
    });
    const lost = isRequest(result) || failedAction(result.actions) || isPassingStatus(result.status, settings);
    if (!lost) delete unanswered[key];
    return result;
  };
  // Expiring at once makes each request reach the site, so a poll ends, and an earlier recording is replaced.
  const cache = { enabled: true, offline: false, policy: 'all' as const, expires: 0, dir: folder };
  // The evidence of a failure goes to the project's own workDir, where it can still be looked at.
  const outcome = await crawl(spider, note, options, { cache, workDir: undefined });
  if (outcome.stats['cache.errors']) throw new UsageError(`The recording could not be written to ${folder}.`);
  await saveFile(join(folder, NOTES_FILE), `${JSON.stringify({ version: VERSION, unanswered }, null, 2)}\n`);
  // Git would otherwise change the line ends of the bodies on Windows.
  if (!existsSync(join(folder, '.gitattributes'))) await saveFile(join(folder, '.gitattributes'), '* -text\n');
  return outcome;
}

/** Crawls a recording, one request at a time, with no network or browser. It rejects if a request is not in it. */
export async function replayCrawl(spider: Spider, folder: string, options: TestOptions = {}): Promise<CrawlOutcome> {
  const unanswered = await readNotes(folder);
  const missing = new Set<string>();
  const watch: Middleware = (request, next, crawl) =>
    next(request).catch((error) => {
      if (!(error instanceof DownloadError && error.fault === 'offline')) throw error;
      const known = unanswered[cacheKey(request, crawl.settings)];
      if (known?.ignored) throw new IgnoreRequest(known.ignored);
      if (!known) missing.add(redactUrl(request.url));
      throw new DownloadError('offline', request.url, known ? 'it failed when it was recorded' : 'it is not recorded');
    });
  const settings = { cache: { offline: true, policy: 'all' as const, dir: folder }, concurrency: 1 };
  return crawl(spider, watch, options, settings).finally(() => {
    if (missing.size === 0) return;
    throw new UsageError(
      `The recording in ${folder} lacks ${[...missing].slice(0, 5).join(', ')}${missing.size > 5 ? ' and more' : ''}. ` +
        "A request's URL, options or actions have changed: record it again with recordCrawl().",
    );
  });
}

async function crawl(
  given: Spider,
  use: Middleware,
  options: TestOptions,
  defaults: SettingsInput,
): Promise<CrawlOutcome> {
  validate(testOptions, options, 'The options');
  const own = checkSpider(given).middleware?.filter((entry) => !('off' in entry && entry.off === 'cache')) ?? [];
  const spider = { ...given, middleware: [...own, { use, before: 'cache' }] };
  const { items, failures, stats, errors } = await inScratch(options, defaults, (dryRun) =>
    performDryRun(spider, dryRun),
  );
  if (errors[0]) throw errors[0];
  return { items, failures, stats };
}

async function readNotes(folder: string): Promise<Unanswered> {
  if (!existsSync(folder)) throw new UsageError(`There is no recording in ${folder}. Make it with recordCrawl().`);
  const file = join(folder, NOTES_FILE);
  // A cache's folder is a recording too.
  if (!existsSync(file)) return {};
  const notes = await readFile(file, 'utf8')
    .then(JSON.parse)
    .catch(() => undefined);
  if (notes?.version > VERSION) throw new UsageError(`${file} is from a newer render-crawl. Upgrade, or record again.`);
  const { data } = notesSchema.safeParse(notes);
  if (!data) throw new UsageError(`${file} is damaged. Record again with recordCrawl().`);
  return data.unanswered;
}
