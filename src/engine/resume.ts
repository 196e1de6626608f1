import { UsageError } from '../core/errors.js';
import type { Job } from '../core/frontier.js';
import type { Runtime } from '../core/runtime.js';
import { methodNames, methodOf, type Spider } from '../core/spider.js';
import { suggest } from '../core/validate.js';
import type { Committer } from './committer.js';
import { hasUnknownPages } from './incremental.js';

/** Refuses a job whose requests name a method that the spider no longer has. */
export async function checkJobFits(job: Job, spider: Spider): Promise<void> {
  for (const name of await job.callbacks()) {
    if (methodOf(spider, name)) continue;
    throw new UsageError(
      `The job has requests for the method '${name}', which the spider no longer has. ` +
        `${suggest(name, methodNames(spider))} Keep a method of the old name until the job is done, or start a new job.`,
    );
  }
}

/** Picks up a job where its last run left it, and says so. Tells whether it has requests waiting. */
export async function resume(runtime: Runtime, job: Job, committer: Committer, retryFailed: boolean): Promise<boolean> {
  const { stats, settings, log } = runtime;
  await committer.open();
  const cannotSkip = await hasUnknownPages(runtime);
  if (retryFailed) {
    log.info(`Queued again ${await job.retryFailed()} requests that had failed.`);
    for (const name of Object.keys(stats.toJSON())) if (/^(failed|errors)\b/.test(name)) stats.set(name, 0);
  }
  const { queued, leased } = await job.size();
  if (!committer.started || queued + leased > 0) {
    if (stats.get('queued') > 0) log.info(`Carrying on: ${stats.get('pages')} done, ${queued + leased} waiting.`);
  } else if (settings.incremental) {
    if (cannotSkip) {
      throw new UsageError(
        'An earlier render-crawl ran this job without incremental, and did not record which pages gave items, so a new ' +
          'round would give them all again. Start a new job with incremental=true.',
      );
    }
    await job.forget();
    committer.started = false;
    runtime.round++;
    // Whether a start request succeeded is asked of each round.
    for (const name of ['start.requests', 'start.succeeded']) stats.set(name, 0);
    log.info(`Round ${runtime.round + 1} of an incremental job: pages that gave items are skipped.`);
  } else {
    const { done: noFailures } = await job.failures()[Symbol.asyncIterator]().next();
    const hint = noFailures ? '' : ' --retry-failed queues again what failed.';
    runtime.note('job', `This job had already finished, so nothing was fetched.${hint}`);
  }
  return queued + leased > 0;
}
