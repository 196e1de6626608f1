// The ways in which a task ends without its callback, and the checks that come before that callback.
import {
  ActionError,
  DownloadError,
  FatalError,
  HttpError,
  type IgnoreRequest,
  redactUrl,
  SetupError,
  SignedOutError,
  UsageError,
} from '../core/errors.js';
import type { Failure } from '../core/events.js';
import { fingerprint } from '../core/fingerprint.js';
import type { Lease } from '../core/frontier.js';
import { listProblem } from '../core/problem.js';
import { allowsStatus, type Request } from '../core/request.js';
import { linklessMatches, type Response } from '../core/response.js';
import { methodOf } from '../core/spider.js';
import { entryFor } from './admission.js';
import type { AutoRender } from './auto/auto-render.js';
import type { EventBus } from './event-bus.js';
import type { Fetcher } from './fetcher.js';
import type { PageClaims } from './page-claims.js';
import type { ParseQueue } from './parse-queue.js';
import type { Reporter } from './reporter.js';
import type { Scraper, ScraperParts } from './scraper.js';
import type { StartDuplicates } from './start-duplicates.js';

export interface TaskParts extends Pick<ScraperParts, 'runtime' | 'committer' | 'watchdog'> {
  fetcher: Fetcher;
  auto: AutoRender;
  scraper: Scraper;
  events: EventBus;
  reporter: Reporter;
  parseQueue: ParseQueue;
  claims: PageClaims;
  startDuplicates: StartDuplicates;
  /** Runs `work` once one of the tabs for steps is free. */
  withStepTab(work: () => Promise<void>): Promise<void>;
}

/** Ends the task, and resolves to true, if another request has read the page. */
export async function endsAsDuplicate(
  parts: TaskParts,
  lease: Lease,
  request: Request,
  response: Response,
): Promise<boolean> {
  if (!isSuccess(response) || (await parts.claims.claim(request, response))) return false;
  const isStart = request.depth === 0;
  if (isStart) parts.startDuplicates.note(request.url, response.url);
  await parts.scraper.pass(lease, [], ['duplicates', 'duplicates.redirect', ...(isStart ? ['start.succeeded'] : [])]);
  return true;
}

/** Tells the listeners of a response. Resolves to an error if its status keeps it from the callback. */
export async function announce(parts: TaskParts, request: Request, response: Response): Promise<HttpError | undefined> {
  const { runtime, events, watchdog } = parts;
  await watchdog.watch(events.emitAndWait('response', { response }), "A handler of 'response'");
  const isRefused = !isSuccess(response) && !allowsStatus(request, runtime.settings, response.status);
  return isRefused ? new HttpError(response.status, response.url) : undefined;
}

export function warnOfLinkless({ reporter }: TaskParts, response: Response): void {
  const selector = linklessMatches.get(response);
  if (selector === undefined) return;
  reporter.warn(
    `followAll(${selector}) on ${redactUrl(response.url)}: its matches have no link. If a click on them leads to a page, ` +
      `add revealLinks(${selector}) to the request's actions.`,
  );
}

function isSuccess({ status, request }: Response): boolean {
  if ((status >= 200 && status < 300) || status === 304) return true;
  return request.followRedirects === false && status >= 300 && status < 400;
}

/** Queues what the middleware gave in the place of a response. */
export function reschedule({ runtime, committer }: TaskParts, lease: Lease, next: Request): Promise<void> {
  const { request } = lease;
  const replacement = { ...next, depth: request.depth };
  // The same request again is a retry, which the seen set must not swallow.
  const isRetry = fingerprint(next) === fingerprint(request) || (next.tries && next.tries !== request.tries);
  const entry = isRetry
    ? { request: replacement }
    : entryFor(runtime, { ...replacement, queuedAs: undefined, step: undefined });
  return committer.commit(lease, { items: [], entries: [entry] });
}

export async function failed(
  parts: TaskParts,
  lease: Lease,
  error: Error,
  answer?: Response,
  request = lease.request,
): Promise<void> {
  const { runtime, scraper, reporter } = parts;
  runtime.signal.throwIfAborted();
  if (error instanceof FatalError || (error instanceof UsageError && runtime.stats.get('pages') === 0 && !request.step))
    throw error;
  if (error instanceof SetupError) throw new FatalError(error.message, { cause: error });
  if (error.name === 'IgnoreRequest') {
    const { reason, mayPass } = error as IgnoreRequest;
    if (request.depth === 0 || mayPass) reporter.warn(`Not fetching ${request.url}: ${error.message}`);
    else runtime.log.debug(`Not fetching ${request.url}: ${error.message}`);
    if (mayPass) listProblem(runtime, { kind: 'request', url: request.url, message: error.message });
    runtime.emit('ignored', { request, reason });
    return scraper.pass(
      lease,
      [],
      ['ignored', `ignored.${reason}`, ...(mayPass ? ['failed', `failed.${reason}`] : [])],
      mayPass ? error : undefined,
      request,
    );
  }
  const failure: Failure = { request, error, response: answer ?? (error as { response?: Response }).response };
  const errback = request.errback ?? (methodOf(runtime.spider, 'onError') && 'onError');
  const details = (await runtime.keepEvidence?.(failure)) ?? '';
  if (error instanceof ActionError) error.message += details;
  const expected = error instanceof HttpError || error instanceof DownloadError;
  if (error instanceof ActionError ? !errback : !expected)
    runtime.fail(
      error,
      error instanceof ActionError || error instanceof SignedOutError ? undefined : `While fetching ${request.url}`,
    );
  else if (errback) runtime.log.debug(error.message);
  else reporter.warn(error.message, details);
  runtime.emit('failure', failure);
  return scraper.fail(lease, failure, errback);
}
