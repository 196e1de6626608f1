// A request with a `paginate` or `clickEach`. Each step goes through the throttle and the middleware as a download of
// its own, and all that their callbacks give is one outcome.
import { ActionError, type IgnoreRequest, NotSent, toError } from '../core/errors.js';
import type { Lease } from '../core/frontier.js';
import { isRequest, type Request } from '../core/request.js';
import { Response, release } from '../core/response.js';
import { checkMethods } from './admission.js';
import { StepRun } from './step-run.js';
import { announce, endsAsDuplicate, failed, reschedule, type TaskParts, warnOfLinkless } from './task-ends.js';

/** Takes the request to its outcome. A retry or a stop commits the steps so far, and queues the request for the rest. */
export async function runSteps(parts: TaskParts, lease: Lease, request: Request): Promise<void> {
  const { runtime, fetcher } = parts;
  const { settings, stopping } = runtime;
  if (stopping.aborted) return;
  const run = new StepRun(request, Boolean(settings.incremental), () => fetcher.pause(request));
  try {
    while (await runStep(parts, lease, run)) run.advance();
  } finally {
    await run.page?.close();
  }
}

/** Resolves to true if the request has no outcome yet. */
async function runStep(parts: TaskParts, lease: Lease, run: StepRun): Promise<boolean> {
  const { runtime, fetcher, scraper, committer, parseQueue } = parts;
  const { request, step } = run;
  const fail = async (error: Error, answer?: Response): Promise<false> => {
    if (step > 0 && !(error instanceof ActionError)) error.message += ` (step ${step})`;
    await failed(parts, lease, error, answer, run.resumed());
    return false;
  };

  let result: Response | Request;
  try {
    result = await fetcher.attempt(request, run);
    if (isRequest(result)) checkMethods(runtime, result);
  } catch (thrown) {
    const error = toError(thrown);
    if (error instanceof NotSent) {
      await committer.commit(lease, { items: [], entries: [{ request: run.resumed() }] });
      return false;
    }
    const { reason, mayPass } = error as IgnoreRequest;
    if (error.name !== 'IgnoreRequest' || mayPass || run.position?.isLast !== false) return fail(error);
    runtime.stats.tally('ignored', reason);
    runtime.log.debug(`Leaving out step ${step} of ${request.url}: ${error.message}`);
    return true;
  }
  await parseQueue.next();
  runtime.signal.throwIfAborted();
  if (isRequest(result)) return reschedule(parts, lease, run.resumed(result)).then(() => false);

  // A middleware may have made a response of its own, with or without the browser's.
  const response = result.parts.step === undefined ? new Response({ ...result.parts, ...run.position }) : result;
  const { isLast = true } = response.parts;
  const isStale = response.parts.isStale || (step > 0 && response.step !== step);
  try {
    if (step === 0 && (await endsAsDuplicate(parts, lease, request, response))) return false;
    if (!isStale || response.status >= 400) {
      const refusal = await announce(parts, request, response);
      if (refusal) return await fail(refusal, response);
    }
    if (!isStale) {
      runtime.stats.inc('steps');
      if (!(await scraper.step(lease, response, run))) return false;
      warnOfLinkless(parts, response);
    }
    // What answers every step alike, such as a test's middleware, has no more of them.
    if (!isLast && response.step === step) return true;
    await scraper.endSteps(lease, response, run);
    return false;
  } finally {
    release(response);
  }
}
