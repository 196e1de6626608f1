import { checkSpider } from './core/define-spider.js';
import { UsageError } from './core/errors.js';
import type { Feed, FeedOptions } from './core/output.js';
import type { Request } from './core/request.js';
import type { Ending, Runtime } from './core/runtime.js';
import { type Layer, resolveSettings } from './core/settings/layers.js';
import type { SettingsInput } from './core/settings/schema.js';
import type { Spider } from './core/spider.js';
import { attachDebugging } from './debugger/attach.js';
import type { Hold } from './download/browser/attempt.js';
import { poolLimits } from './download/browser/pool/pool-size.js';
import { Router } from './download/router.js';
import { createSessions } from './download/sessions/sessions.js';
import { arrange } from './engine/chain.js';
import { Cleanup } from './engine/cleanup.js';
import { Engine } from './engine/engine.js';
import { Lifecycle } from './engine/lifecycle.js';
import { checkJobFits } from './engine/resume.js';
import { openSpider, runToTheEnd } from './engine/run.js';
import type { StartSource } from './engine/start-reader.js';
import { checkFeeds } from './feeds/check.js';
import { FeedSet } from './feeds/feed-set.js';
import { openStore } from './file-stores/open.js';
import { type JobOptions, openJob } from './frontier/open.js';
import { builtInMiddleware } from './middleware/built-in.js';
import { type LogStream, openLog } from './monitor/log.js';
import { openWatch } from './monitor/watch.js';
import { checkRules, followRules } from './sources/rules.js';
import { projectLayers } from './user-files/settings.js';

export interface CrawlOptions extends JobOptions {
  args?: Record<string, string>;
  settings?: SettingsInput;
  /** Settings that win over `settings`. */
  overrides?: Layer[];
  /** Feeds that take the place of the setting `feeds`. */
  feeds?: FeedOptions[];
  /** Feeds for when neither `feeds` nor that setting names one. */
  defaultFeeds?: FeedOptions[];
  /** Opens one more feed, of the caller's own. */
  openFeed?(runtime: Runtime): Promise<Feed>;
  /** Takes the place of the spider's start requests. */
  start?: StartSource;
  logStream?: LogStream;
  /** Whether to record the run when no setting says. */
  history?: boolean;
  /** A look at a page or a test, which gets no history, monitors, alerts or dashboard, and waits out no outage. */
  dryRun?: boolean;
  /** Is handed each rendered page once it has been read. */
  hold?: Hold;
  /** Takes each error that is not fatal, in the place of the log and the counters. */
  onError?(error: Error): void;
}

export interface CrawlHandle {
  runtime: Runtime;
  /** Crawls, then closes everything. It never rejects. */
  run(): Promise<Ending>;
  /** Makes `run` end without finishing what is in flight. */
  abort(): void;
}

/** Wires the parts of one crawl together. Rejects with a `UsageError` when the spider, settings or job are wrong. */
export async function createCrawl(definition: Spider, options: CrawlOptions = {}): Promise<CrawlHandle> {
  const spider = checkSpider(definition);
  if (spider.rules) checkRules(spider.rules, spider);
  if (!(options.start || spider.start || spider.startUrls)) {
    throw new UsageError(
      `The spider '${spider.name}' has nowhere to start. Give it startUrls or start(), or use --urls.`,
    );
  }
  const settings = resolveSettings([
    ...(await projectLayers(spider)),
    { source: 'the options', values: options.settings ?? {} },
    ...(options.overrides ?? []),
    ...(options.dryRun ? [{ source: 'a trial', values: { maxOutage: 0 } }] : []),
  ]);
  const { log, close: closeLog } = openLog(spider.name, settings, options.logStream);
  const cleanup = new Cleanup();
  try {
    const job = await openJob(spider.name, settings, options, openStore);
    cleanup.add(() => job.close());
    await checkJobFits(job, spider);

    const { args = {}, onError } = options;
    const life = new Lifecycle({
      spider,
      settings,
      args,
      log,
      job,
      onError,
      fetch: (request) => engine.fetch(request),
    });
    const { runtime } = life;
    const sessions = createSessions(runtime);
    const inspect = attachDebugging(runtime, sessions, options.hold);
    const router: Router = new Router(() => ({ runtime, sessions, gate: builtIn.gate, inspect }));
    const builtIn = builtInMiddleware(
      runtime,
      (request) => router.download({ ...request, render: false, handler: 'http' }),
      sessions,
    );
    const engine: Engine = new Engine({
      ...{ life, job, downloader: router, isOffsite: builtIn.isOffsite },
      stepTabs: poolLimits(settings).least,
      chain: arrange(builtIn.chain, spider.middleware),
      spiderMiddleware: [...(spider.rules ? [followRules(spider.rules)] : []), ...(spider.spiderMiddleware ?? [])],
      onStart: (request) => builtIn.noteStart(request),
      warm(request: Request) {
        const { offline, enabled } = settings.cache;
        if ((request.render ?? settings.render) !== false && !offline && !enabled) router.warm(request);
      },
    });
    cleanup.add(() => engine.close());
    cleanup.add(() => engine.save());
    cleanup.add(() => sessions.close());
    cleanup.add(() => router.close());

    const isStopping = (): boolean => life.reason !== undefined;
    const watch = options.dryRun ? undefined : await openWatch(runtime, { history: options.history, isStopping });

    const closing = new Cleanup();
    const feedSet = new FeedSet(runtime, job, closing, () => life.reason !== 'finished' || life.failed);
    const crawl = async (): Promise<Ending['verdict']> => {
      const named = options.feeds ?? settings.feeds;
      const wanted = named.length > 0 ? named : (options.defaultFeeds ?? []);
      await checkFeeds(wanted, runtime);
      if (settings.browser.headed) await (await router.browser()).check();
      await openSpider(life, engine.watchdog, closing);
      const feeds = await feedSet.open(wanted, options.openFeed);
      const source: StartSource = options.start ?? (() => spider.start?.(runtime) ?? spider.startUrls ?? []);
      await engine.run(source, feeds, options.retryFailed ?? false).finally(watch?.rest);
      await feedSet.takeOver();
      return engine.verdict;
    };
    const run = (): Promise<Ending> => runToTheEnd(life, crawl, closing, cleanup).then(watch?.finish).finally(closeLog);
    return { runtime, run, abort: () => life.abort() };
  } catch (error) {
    await cleanup.run(() => {});
    closeLog();
    throw error;
  }
}
