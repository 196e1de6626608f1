import { type ActionResult, describeAction, failedAction } from '../../core/action.js';
import { DownloadError, toError } from '../../core/errors.js';
import { allowsStatus, type Request } from '../../core/request.js';
import type { ResponseParts } from '../../core/response.js';
import type { Settings } from '../../core/settings/schema.js';
import { isPassingStatus, retryAfter } from '../../core/status.js';
import { isFurther, NO_PROGRESS, progressOf, retryLimit } from '../../middleware/tries.js';

/** How a try ended: with a page, or with an error. */
export interface TryEnd {
  parts?: Pick<ResponseParts, 'status' | 'headers' | 'body' | 'rendered' | 'step'>;
  error?: unknown;
  results: readonly ActionResult[];
}

/** Whether the built-in middleware may let this outcome stand as the request's failure. */
export function mayStand(request: Request, { parts, error, results }: TryEnd, settings: Settings): boolean {
  const spent = (request.tries?.download ?? 0) >= retryLimit('retries', request, settings, results);
  if (!parts) {
    if (toError(error).name === 'IgnoreRequest') return false;
    return spent || (error instanceof DownloadError && !error.retryable);
  }
  const { status, headers } = parts;
  if (status >= 400 && !allowsStatus(request, settings, status)) {
    return spent || !isPassingStatus(status, settings) || retryAfter(headers) > settings.maxRetryDelay;
  }
  if (!failedAction(results) || (request.onActionError ?? settings.onActionError) === 'pass') return false;
  const [latest, furthest] = [progressOf(results, parts.step), request.furthest ?? NO_PROGRESS];
  const isLast = (request.tries?.action ?? 0) >= retryLimit('actionRetries', request, settings, results);
  return isLast ? !isFurther(furthest, latest) : isFurther(latest, furthest);
}

/** Failures of one kind would leave much the same evidence. */
export function kindOf({ parts, error, results }: TryEnd): string {
  const failed = failedAction(results);
  if (failed) return describeAction(failed.action);
  if (parts && parts.status >= 300) return String(parts.status);
  return error instanceof DownloadError ? error.fault : toError(error).name;
}
