import { type ActionResult, failedAction } from '../core/action.js';
import { sentPassword } from '../core/password.js';
import type { ActionProgress, Request } from '../core/request.js';
import { hasPosted } from '../core/sending.js';
import type { Settings } from '../core/settings/schema.js';

/** How many further tries a request gets for a failed action or a failed download, given what this try did. */
export function retryLimit(
  option: 'retries' | 'actionRetries',
  request: Request,
  settings: Settings,
  results: readonly ActionResult[] = [],
): number {
  const most = sentPassword(results) ? settings.passwordRetries : hasPosted(request) ? 0 : Infinity;
  return request[option] ?? Math.min(settings[option], most);
}

/** Where a try with a failed action stopped. `step` counts the responses of an action that gives many. */
export const progressOf = (results: readonly ActionResult[], step?: number): ActionProgress => ({
  index: results.indexOf(failedAction(results) as ActionResult),
  step,
});

/** No try can fail sooner. */
export const NO_PROGRESS: ActionProgress = { index: 0 };

export const isFurther = (a: ActionProgress, b: ActionProgress): boolean =>
  (a.index - b.index || (a.step ?? 0) - (b.step ?? 0)) > 0;
