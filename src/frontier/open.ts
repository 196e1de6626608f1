import { join } from 'node:path';
import { UsageError } from '../core/errors.js';
import type { Job } from '../core/frontier.js';
import type { Store } from '../core/output.js';
import type { Settings } from '../core/settings/schema.js';
import { fileName } from '../util/file-name.js';
import { openFolderJob, openTemporaryJob } from './sqlite/open.js';

/** Where a crawl keeps its job. */
export interface JobOptions {
  /** A folder. The same crawl, run again, carries on from it. */
  job?: string;
  /** The URL of a Redis server. Every crawl of this spider that is given it works on one job. */
  redis?: string;
  /** The job's name in Redis. The default is the spider's. */
  jobName?: string;
  /** A shared folder, or an `s3://` or `ftp://` URL, that takes the job's items out of Redis's memory. */
  drain?: string;
  /** Queues again the job's requests that failed for good. */
  retryFailed?: boolean;
}

export async function openJob(
  spider: string,
  settings: Settings,
  { job, redis, jobName, drain, retryFailed }: JobOptions,
  openStore: (location: string) => Promise<Store>,
): Promise<Job> {
  if (redis !== undefined) {
    if (job !== undefined) throw new UsageError('--job and --redis are two places for a job. Choose one.');
    if (settings.incremental) throw new UsageError('The setting incremental works with --job, and not with --redis.');
    const { openRedisJob } = await import('./redis/open.js');
    const store = drain === undefined ? undefined : await openStore(drain);
    return openRedisJob({ url: redis, name: jobName ?? spider, spider, settings, drain: store });
  }
  if ((jobName ?? drain) !== undefined)
    throw new UsageError('--job-name and --drain are for a shared job: add --redis URL.');
  const folder = job ?? (settings.incremental ? join(settings.workDir, 'jobs', fileName(spider)) : undefined);
  if (folder !== undefined) return openFolderJob(folder, spider, settings.order);
  if (retryFailed) throw new UsageError('--retry-failed needs the job that failed: add --job DIR or --redis URL.');
  return openTemporaryJob(settings.order);
}
