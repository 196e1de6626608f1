import { steppingAction } from '../core/action.js';
import { NotSent, toError } from '../core/errors.js';
import type { Lease } from '../core/frontier.js';
import { isRequest, type Request } from '../core/request.js';
import { variantOf } from '../core/request-key.js';
import { type Response, release } from '../core/response.js';
import { checkMethods } from './admission.js';
import type { Choice } from './auto/auto-render.js';
import { needsBrowser } from './fetcher.js';
import { type Plan, plan } from './incremental.js';
import { runSteps } from './step-task.js';
import { announce, endsAsDuplicate, failed, reschedule, type TaskParts, warnOfLinkless } from './task-ends.js';

/** Takes one leased request to its outcome. Rejects only with a fault that ends the crawl. */
export async function runTask(parts: TaskParts, lease: Lease): Promise<void> {
  const { runtime, fetcher, scraper, auto, parseQueue, claims } = parts;
  const { settings } = runtime;
  const start = lease.request.depth === 0 ? ['start.succeeded'] : [];
  const queued = { ...lease.request };
  queued.queuedAs ??= { variant: variantOf(queued, settings), dedupe: queued.dedupe };
  if (await claims.leadsToStart(queued)) return scraper.pass(lease, [], ['duplicates']);
  const planned: Plan = settings.incremental ? await plan(runtime, queued) : { request: queued };
  if (planned === 'skip') return scraper.pass(lease, [], ['skipped', ...start]);
  const { request, linksIfUnchanged } = planned;
  runtime.emit('request', { request });
  if (steppingAction(request.actions ?? settings.actions) && needsBrowser(request, settings)) {
    // To wait for a paused host here would keep one of the few tabs from the others.
    return parts.withStepTab(() =>
      fetcher.outages.pauses.holds(lease.host) ? reschedule(parts, lease, queued) : runSteps(parts, lease, request),
    );
  }

  let choice: Choice = {};
  let result: Response | Request | undefined;
  try {
    try {
      if ((request.render ?? settings.render) === 'auto') choice = await auto.choose(request);
      result = choice.response ?? (await fetcher.attempt(request));
      if (isRequest(result)) checkMethods(runtime, result);
    } catch (error) {
      if (error instanceof NotSent) return;
      return await failed(parts, lease, toError(error));
    }
    if (!choice.response) await parseQueue.next();
    runtime.signal.throwIfAborted();
    if (isRequest(result)) return await reschedule(parts, lease, result);
    if (linksIfUnchanged && result.status === 304)
      return await scraper.pass(lease, linksIfUnchanged, ['unchanged', ...start]);
    if (await endsAsDuplicate(parts, lease, request, result)) return;
    const refusal = await announce(parts, request, result);
    if (refusal) return await failed(parts, lease, refusal, result);
    await scraper.respond(lease, result, { ...choice, given: request.given });
    warnOfLinkless(parts, result);
  } finally {
    await choice.end?.();
    if (result && !isRequest(result)) release(result);
  }
}
