import type { ActionResult } from '../core/action.js';
import type { Middleware } from '../core/crawl.js';
import { DownloadError, redactUrl } from '../core/errors.js';
import { hostOf } from '../core/fingerprint.js';
import { sentPassword } from '../core/password.js';
import { isRequest, type Request } from '../core/request.js';
import type { Response } from '../core/response.js';
import type { Runtime } from '../core/runtime.js';
import { hasPosted, SENDING } from '../core/sending.js';
import { isPassingStatus, retryAfter } from '../core/status.js';
import { RobotsUnreachable } from './robots/files.js';
import { retryLimit } from './tries.js';

/** A page that takes the browser down each time must end somewhere. */
const MAX_BROWSER_LOSSES = 10;
const NOT_REPEATED =
  'A POST that may have been carried out was not sent again. If that does no harm, give its request retries: 2.';

/** Schedules a request again after a fault that may pass. It waits in the queue, so its slot is free meanwhile. */
export function retry(runtime: Runtime): Middleware {
  const { settings, stats, log } = runtime;
  const pauses = new Map<string, { until: number; timer: NodeJS.Timeout }>();

  function pauseHost(host: string, wait: number): void {
    const until = Date.now() + wait;
    const current = pauses.get(host);
    if (current && current.until >= until) return;
    clearTimeout(current?.timer);
    // A delay counts from when the last request went out, not from its answer. So it is set too long, and lifted on time.
    runtime.slowHost(host, 'retry-after', wait + settings.timeout);
    const lift = (): void => {
      pauses.delete(host);
      runtime.slowHost(host, 'retry-after', 0);
    };
    pauses.set(host, { until, timer: setTimeout(lift, wait).unref() });
  }

  function again(request: Request, reason: string, asked = 0, results?: readonly ActionResult[]): Request | undefined {
    const kind = reason === 'browser' && !sentPassword(results ?? []) ? 'browser' : 'download';
    const used = request.tries?.[kind] ?? 0;
    const limit = kind === 'browser' ? MAX_BROWSER_LOSSES : retryLimit('retries', request, settings, results);
    if (hasPosted(request) && retryLimit('retries', request, settings, results) === 0) {
      if (request.retries === undefined) runtime.note('posted', NOT_REPEATED);
      return undefined;
    }
    if (used >= limit) return undefined;
    const backOff = kind === 'browser' ? 0 : settings.retryDelay * 2 ** Math.min(used, 30) * (1 + Math.random() / 2);
    const wait = Math.ceil(Math.max(asked, Math.min(backOff, settings.maxRetryDelay)));
    const tries = { ...request.tries, [kind]: used + 1 };
    const next = { ...request, dedupe: false, tries, notBefore: Date.now() + wait };
    stats.tally('retries', reason);
    log.debug('Retrying %s in %d ms (%s)', redactUrl(request.url), wait, reason);
    runtime.emit('retry', { request: next, reason });
    return next;
  }

  function afterStatus(request: Request, response: Response): Request | undefined {
    const asked = retryAfter(response.headers);
    if (asked > settings.maxRetryDelay) {
      const advice = 'That is over maxRetryDelay, so it is not retried as usual.';
      log.warn('%s asks for a wait of %d s. %s', redactUrl(response.url), Math.round(asked / 1000), advice);
    }
    if (asked > 0) pauseHost(hostOf(response.url), Math.min(asked, settings.maxRetryDelay));
    return asked > settings.maxRetryDelay
      ? undefined
      : again(request, String(response.status), asked, response.actions);
  }

  function afterLostData(request: Request, { actions }: Response): Request | undefined {
    const lost = request[SENDING]?.lostData;
    return lost && lost.asked <= settings.maxRetryDelay ? again(request, lost.reason, lost.asked, actions) : undefined;
  }

  return async (request, next) => {
    try {
      const result = await next(request);
      if (isRequest(result) || result.cached) return result;
      return (isPassingStatus(result.status, settings) ? afterStatus : afterLostData)(request, result) ?? result;
    } catch (error) {
      let later: Request | undefined;
      if (error instanceof DownloadError && error.retryable) later = again(request, error.fault, 0, error.results);
      if (error instanceof RobotsUnreachable) later = again(request, 'robots', error.until - Date.now());
      if (later) return later;
      if (error instanceof DownloadError && sentPassword(error.results ?? []) && request.retries === undefined)
        error.message += ' It had sent a password, so it was not tried again. To allow that, set passwordRetries.';
      throw error;
    }
  };
}
