import {
  ActionError,
  DownloadError,
  FatalError,
  HttpError,
  type IgnoreRequest,
  NotSent,
  redactUrl,
  SetupError,
  SignedOutError,
  toError,
  UsageError,
} from '../core/errors.js';
import type { Failure } from '../core/events.js';
import { fingerprint } from '../core/fingerprint.js';
import type { Lease } from '../core/frontier.js';
import { allowsStatus, isRequest, type Request } from '../core/request.js';
import { variantOf } from '../core/request-key.js';
import { linklessMatches, type Response, release } from '../core/response.js';
import { methodOf } from '../core/spider.js';
import { checkMethods, entryFor } from './admission.js';
import type { AutoRender, Choice } from './auto/auto-render.js';
import type { EventBus } from './event-bus.js';
import type { Fetcher } from './fetcher.js';
import { type Plan, plan } from './incremental.js';
import type { PageClaims } from './page-claims.js';
import type { Reporter } from './reporter.js';
import type { Scraper, ScraperParts } from './scraper.js';
import type { StartDuplicates } from './start-duplicates.js';
import type { Turns } from './turns.js';

export interface TaskParts extends Pick<ScraperParts, 'runtime' | 'ledger' | 'watchdog'> {
  fetcher: Fetcher;
  auto: AutoRender;
  scraper: Scraper;
  events: EventBus;
  reporter: Reporter;
  turns: Turns;
  claims: PageClaims;
  startDuplicates: StartDuplicates;
}

/** Takes one leased request to its outcome. Rejects only with a fault that ends the crawl. */
export async function runTask(parts: TaskParts, lease: Lease): Promise<void> {
  const { runtime, fetcher, scraper, events, watchdog, auto, turns, claims } = parts;
  const { settings } = runtime;
  const start = lease.request.depth === 0 ? ['start.succeeded'] : [];
  const queued = { ...lease.request };
  queued.queuedAs ??= { variant: variantOf(queued, settings), dedupe: queued.dedupe };
  if (await claims.leadsToStart(queued)) return scraper.pass(lease, [], ['duplicates']);
  const planned: Plan = settings.incremental ? await plan(runtime, queued) : { request: queued };
  if (planned === 'skip') return scraper.pass(lease, [], ['skipped', ...start]);
  const { request, linksIfUnchanged } = planned;
  runtime.emit('request', { request });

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
    if (!choice.response) await turns.next();
    runtime.signal.throwIfAborted();
    if (isRequest(result)) return await reschedule(parts, lease, result);
    if (linksIfUnchanged && result.status === 304)
      return await scraper.pass(lease, linksIfUnchanged, ['unchanged', ...start]);
    if (isSuccess(result) && !(await claims.claim(request, result))) {
      if (request.depth === 0) parts.startDuplicates.note(request.url, result.url);
      return await scraper.pass(lease, [], ['duplicates', 'duplicates.redirect', ...start]);
    }
    await watchdog.watch(events.emitAndWait('response', { response: result }), "A handler of 'response'");
    if (!isSuccess(result) && !allowsStatus(request, settings, result.status)) {
      return await failed(parts, lease, new HttpError(result.status, result.url), result);
    }
    await scraper.respond(lease, result, { ...choice, given: request.given });
    warnOfLinkless(parts, result);
  } finally {
    await choice.end?.();
    if (result && !isRequest(result)) release(result);
  }
}

function warnOfLinkless({ reporter }: TaskParts, response: Response): void {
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
function reschedule({ runtime, ledger }: TaskParts, lease: Lease, next: Request): Promise<void> {
  const { request } = lease;
  const replacement = { ...next, depth: request.depth };
  // The same request again is a retry, which the seen set must not swallow.
  const isRetry = fingerprint(next) === fingerprint(request) || (next.tries && next.tries !== request.tries);
  const entry = isRetry ? { request: replacement } : entryFor(runtime, { ...replacement, queuedAs: undefined });
  return ledger.commit(lease, { items: [], entries: [entry] });
}

async function failed(parts: TaskParts, lease: Lease, error: Error, answer?: Response): Promise<void> {
  const { runtime, scraper, reporter } = parts;
  const { request } = lease;
  runtime.signal.throwIfAborted();
  if (error instanceof FatalError || (error instanceof UsageError && runtime.stats.get('pages') === 0)) throw error;
  if (error instanceof SetupError) throw new FatalError(error.message, { cause: error });
  if (error.name === 'IgnoreRequest') {
    const { reason, mayPass } = error as IgnoreRequest;
    if (request.depth === 0 || mayPass) reporter.warn(`Not fetching ${request.url}: ${error.message}`);
    else runtime.log.debug(`Not fetching ${request.url}: ${error.message}`);
    runtime.emit('ignored', { request, reason });
    return scraper.pass(
      lease,
      [],
      ['ignored', `ignored.${reason}`, ...(mayPass ? ['failed', `failed.${reason}`] : [])],
      mayPass ? error : undefined,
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
