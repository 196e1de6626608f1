import type { Job } from '../core/frontier.js';
import type { Runtime } from '../core/runtime.js';
import { mayResend } from '../core/sending.js';
import type { Committer } from './committer.js';
import { forgetFailures } from './verdict.js';

/**
 * Whether a job has nothing but start requests that failed, as when its site was down. The same command then tries
 * them again, where that can do no harm.
 */
export async function neverGotGoing({ stats }: Runtime, job: Job): Promise<boolean> {
  if (stats.get('failed') === 0 || stats.get('pages') + stats.get('items') > 0) return false;
  const { queued, leased } = await job.size();
  if (queued + leased > 0) return false;
  for await (const { request } of job.failures()) if (!mayResend(request)) return false;
  return true;
}

/** Call it before the failed requests are queued again. */
export async function prepareRetry({ stats }: Runtime, job: Job, committer: Committer): Promise<void> {
  // A sitemap is no request of the queue, so to get one that failed, `start()` is read again.
  if (stats.get('sitemaps.failed') > 0) committer.started = false;
  await forgetFailures(job);
}
