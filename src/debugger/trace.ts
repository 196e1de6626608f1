import { mkdtemp, readFile, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import type { Tracing } from 'playwright';
import { redactUrl, toError } from '../core/errors.js';
import type { Attempt } from '../download/browser/attempt.js';
import { within } from '../util/deadline.js';

const TRACE_TIMEOUT = 20_000;

/** Ends the trace, and gives its zip file if that is wanted. Only the first call counts. */
export type EndTrace = (keep: boolean) => Promise<Buffer | undefined>;

/** A trace covers a whole browser context, which is why a traced crawl has one tab. */
export async function startTrace({ page, navigation, runtime }: Attempt): Promise<EndTrace> {
  const { tracing } = page.context();
  const bounded = <Result>(work: Promise<Result>): Promise<Result | undefined> =>
    within(TRACE_TIMEOUT, work, () => new Error('the browser did not answer')).catch((error) => {
      const why = toError(error).message.split('\n')[0];
      if (!runtime.signal.aborted) runtime.note('trace', `A request could not be traced: ${why}`);
      return undefined;
    });
  await bounded(tracing.start({ title: redactUrl(navigation.url), screenshots: true, snapshots: true }));
  let ended = false;
  return async (keep) => {
    if (ended) return undefined;
    ended = true;
    return bounded(keep ? zipOf(tracing) : tracing.stop().then(() => undefined));
  };
}

async function zipOf(tracing: Tracing): Promise<Buffer> {
  const folder = await mkdtemp(join(tmpdir(), 'render-crawl-trace-'));
  const path = join(folder, 'trace.zip');
  try {
    await tracing.stop({ path });
    return await readFile(path);
  } finally {
    await rm(folder, { recursive: true, force: true });
  }
}
