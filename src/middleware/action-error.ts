import { type ActionResult, describeAction, failedAction } from '../core/action.js';
import type { Middleware } from '../core/crawl.js';
import { ActionError, IgnoreRequest, redactUrl } from '../core/errors.js';
import { allowsStatus, isRequest } from '../core/request.js';
import { runtimeOf } from '../core/runtime.js';

/** Retries a page whose required action failed, and then does what `onActionError` says. */
export function actionErrors(): Middleware {
  return async (request, next, crawl) => {
    const response = await next(request);
    if (isRequest(response)) return response;
    const failed = failedAction(response.actions);
    if (!failed) return response;

    const { settings, stats } = crawl;
    // An error page lacks what the actions look for, and its status tells the user more than they could.
    if (response.status >= 400 && !allowsStatus(request, settings, response.status)) return response;

    const tries = (request.tries?.action ?? 0) + 1;
    const limit = (request.actionRetries ?? settings.actionRetries) + 1;
    const place = [response.actions.indexOf(failed), response.actions.length] as const;
    const message = actionReport(response.url, place, failed, `try ${tries} of ${limit}`);
    stats.tally('actions.failed', failed.action.action);
    if (tries < limit) {
      const again = { ...request, dedupe: false, tries: { ...request.tries, action: tries } };
      stats.inc('actions.retried');
      crawl.log.debug('%s', message);
      runtimeOf(crawl).emit('retry', { request: again, reason: 'action' });
      return again;
    }

    const verdict = request.onActionError ?? settings.onActionError;
    if (verdict === 'error')
      throw Object.assign(new ActionError(message, response.url, response.actions), { response });
    if (verdict === 'ignore') {
      stats.inc('actions.ignored');
      throw new IgnoreRequest('action', message);
    }
    stats.inc('actions.passed');
    crawl.log.debug('%s', message);
    return response;
  };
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
