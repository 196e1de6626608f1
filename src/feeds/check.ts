import { constants } from 'node:fs';
import { access, realpath, stat } from 'node:fs/promises';
import { basename, dirname, join } from 'node:path';
import { UsageError } from '../core/errors.js';
import type { FeedOptions } from '../core/output.js';
import type { Runtime } from '../core/runtime.js';
import { explainFault, unlessMissing } from '../file-stores/faults.js';
import { justApply } from './format.js';
import { checkGzip } from './gzip.js';
import { fillPath, startTime } from './path-template.js';
import { type Place, Places } from './places.js';
import { loadFormat, type Plan, planFeed } from './plan.js';

/** Checks that a file could be written, without making it. Gives one spelling of its path, with links followed. */
async function writablePath(path: string, isFolder = false): Promise<string> {
  const info = await stat(path).catch(unlessMissing);
  if (!info && dirname(path) !== path) return join(await writablePath(dirname(path), true), basename(path));
  if (info && info.isDirectory() !== isFolder) {
    throw Object.assign(new Error(`${path} is a ${isFolder ? 'file' : 'folder'}`), { code: 'EEXIST' });
  }
  await access(path, constants.W_OK);
  return realpath(path);
}

/** Gives what tells this file from others. */
async function checkPlace(place: Place, plan: Plan, { job }: Runtime): Promise<string> {
  const { file, shown } = place;
  if (file === undefined) return shown;
  const path = await writablePath(file);
  // A job's file may end in half a write, which only the job's journal can complete.
  if (!job.durable && !plan.overwrite && (await place.stamp())?.size) {
    const format = await loadFormat(plan);
    if (plan.gzip) await checkGzip(file, shown);
    else if (!format.needsCopy) await (await format.open({ file, shown, commit: justApply })).release();
  }
  return process.platform === 'win32' || process.platform === 'darwin' ? path.toLowerCase() : path;
}

/** Throws a `UsageError` for whatever is wrong with a crawl's feeds. It changes no file. */
export async function checkFeeds(feeds: readonly FeedOptions[], runtime: Runtime): Promise<void> {
  const plans = feeds.map((feed) => planFeed(feed, runtime));
  if (runtime.settings.feedBatchSize && plans.length > 0 && plans.every((plan) => plan.batchSize === Infinity)) {
    throw new UsageError("feedBatchSize is set, but no feed's path has {batch}. Write it as in items-{batch}.jsonl.");
  }
  const taken = new Set<string>();
  const places = new Places();
  try {
    for (const plan of plans) {
      const path = fillPath(plan.template, runtime, startTime(runtime), 1);
      const place = plan.piped ? undefined : await places.at(path);
      const shown = place?.shown ?? (path === '-' ? 'standard output' : path);
      const key = !place
        ? path
        : await checkPlace(place, plan, runtime).catch((cause) => {
            throw cause instanceof UsageError
              ? cause
              : new UsageError(explainFault(`write ${shown}`, cause), { cause });
          });
      if (taken.has(key)) throw new UsageError(`Two feeds go to ${shown}. Give each its own path.`);
      taken.add(key);
    }
  } finally {
    await places.close();
  }
}
