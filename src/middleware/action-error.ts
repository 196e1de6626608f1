import { type ActionResult, describeAction, failedAction, traitsOf } from '../core/action.js';
import type { Middleware } from '../core/crawl.js';
import { ActionError, IgnoreRequest, redactUrl } from '../core/errors.js';
import type { Failure } from '../core/events.js';
import { sentPassword, typedPasswords } from '../core/password.js';
import { listProblem } from '../core/problem.js';
import { allowsStatus, type FailedTry, isRequest, type Request } from '../core/request.js';
import type { Response } from '../core/response.js';
import { type Runtime, runtimeOf } from '../core/runtime.js';
import { hasPosted } from '../core/sending.js';
import { isFurther, NO_PROGRESS, progressOf, retryLimit } from './tries.js';

/** Retries a page whose required action failed, and then does what `onActionError` says. */
export function actionErrors(): Middleware {
  return async (request, next, crawl) => {
    const response = await next(request);
    if (isRequest(response)) return response;
    const runtime = runtimeOf(crawl);
    const { settings, stats } = runtime;
    const failed = failedAction(response.actions);
    if (!failed) {
      if (request.furthest) await runtime.dropEvidence?.(request);
      return response;
    }

    // An error page lacks what the actions look for, and its status tells the user more than they could.
    if (response.status >= 400 && !allowsStatus(request, settings, response.status)) return response;

    const tries = (request.tries?.action ?? 0) + 1;
    const limit = Math.max(tries, retryLimit('actionRetries', request, settings, response.actions) + 1);
    const verdict = request.onActionError ?? settings.onActionError;
    const latest = describeTry(response, failed, `try ${tries} of ${limit}`);
    stats.tally('actions.failed', failed.action.action);
    if (tries < limit) {
      const again = { ...request, dedupe: false, tries: { ...request.tries, action: tries } };
      if (isFurther(latest, request.furthest ?? NO_PROGRESS)) {
        const evidence =
          verdict !== 'pass' && request.queuedAs ? await holdEvidence(runtime, request, response, latest) : undefined;
        again.furthest = { ...latest, evidence };
      }
      stats.inc('actions.retried');
      crawl.log.debug('%s', latest.message);
      runtime.emit('retry', { request: again, reason: 'action' });
      return again;
    }

    const earlier = request.furthest && isFurther(request.furthest, latest) ? request.furthest : undefined;
    const { results } = earlier ?? latest;
    let { message } = earlier ?? latest;
    if (earlier) message += `\n  Try ${tries} failed sooner, at action ${latest.index + 1}.`;
    if (sentPassword(response.actions) && request.actionRetries === undefined && tries <= settings.actionRetries)
      message += '\n  It had sent a password, so it was not tried again. To allow that, set passwordRetries.';
    else if (hasPosted(request) && request.actionRetries === undefined && tries <= settings.actionRetries)
      message += '\n  It had sent a POST, so it was not tried again. To allow that, give the request actionRetries.';
    const error = new ActionError(message, earlier?.url ?? response.url, earlier ? results : response.actions);
    error.earlier = earlier;
    if (verdict === 'error') throw Object.assign(error, { response });
    const counter = verdict === 'ignore' ? 'actions.ignored' : 'actions.passed';
    stats.tally(counter, describeAction((failedAction(results) as ActionResult).action));
    runtime.note(counter, `Under onActionError: '${verdict}', as in: ${message.replace(/\n +/g, ' ')}`);
    if (verdict === 'ignore') {
      const failure: Failure = { request, response, error };
      await runtime.keepEvidence?.(failure);
      listProblem(runtime, { kind: 'ignored action', url: error.url, message, evidence: failure.evidence });
      throw new IgnoreRequest('action', message);
    }
    crawl.log.debug('%s', message);
    return response;
  };
}

function describeTry(response: Response, failed: ActionResult, attempt: string): FailedTry {
  const { actions, parts } = response;
  const step = traitsOf(failed.action).steps && parts.step;
  const progress = progressOf(actions, step);
  // A form with no method sends its fields in the query.
  const url = typedPasswords(actions).length > 0 ? response.url.replace(/\?[^#]*/, '') : response.url;
  const when = step === undefined ? attempt : `step ${step}, ${attempt}`;
  return {
    ...progress,
    url,
    message: actionReport(url, [progress.index, actions.length], failed, when),
    results: withoutValues(actions),
  };
}

const withoutValues = (results: readonly ActionResult[]): ActionResult[] =>
  results.map(({ value: _value, actions, ...result }) =>
    actions ? { ...result, actions: withoutValues(actions) } : result,
  );

/** Writes it now, since the next try may be on another worker or after a restart. */
async function holdEvidence(
  runtime: Runtime,
  request: Request,
  response: Response,
  { message, url, results }: FailedTry,
): Promise<FailedTry['evidence']> {
  const failure: Failure = { request, response, error: new ActionError(message, url, results), pending: true };
  await runtime.keepEvidence?.(failure);
  return failure.evidence;
}

/** What failed, and where. */
export function actionReport(
  url: string,
  [index, total]: readonly [number, number],
  failed: ActionResult,
  attempt: string,
): string {
  return (
    `Action ${index + 1} of ${total} failed on ${redactUrl(url)} (${attempt})\n` +
    `  ${describeAction(failed.action)}: ${failed.error}`
  );
}
