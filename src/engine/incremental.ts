import type { Outcome } from '../core/frontier.js';
import { conditionsFor } from '../core/headers.js';
import { decodeRequest, encodeRequest, type Request } from '../core/request.js';
import { formerKey, requestKey } from '../core/request-key.js';
import type { Response } from '../core/response.js';
import type { Runtime } from '../core/runtime.js';
import type { OutputBuffer } from './output-buffer.js';

const TABLE = 'visits';
/** A page with more links than this is fetched whole each round. */
export const MAX_LINKS_KEPT = 2000;

/** What a job in a folder remembers of a page, since any later run may be incremental. */
interface Visit {
  round: number;
  gaveItems: boolean;
  gaveRequests: boolean;
  given: string[];
  /** The headers that ask whether it has changed, and the requests to follow again if it has not. */
  conditions?: Record<string, string>;
  links?: string[];
}

export type Plan = 'skip' | { request: Request; linksIfUnchanged?: Request[] };

async function visitOf({ job }: Runtime, key: string): Promise<Visit | undefined> {
  const visits = job.table<Visit>(TABLE);
  return (await visits.get(key)) ?? visits.get(formerKey(key));
}

/** Whether the job has items of pages that it has no record of, as one from release 0.1 may. Call it before each run. */
export async function hasUnknownPages({ job, stats }: Runtime): Promise<boolean> {
  if (!job.durable || job.shared) return false;
  const marks = job.table<boolean>('job');
  const { done: hasNoVisits } = await job.table(TABLE).entries()[Symbol.asyncIterator]().next();
  if (hasNoVisits && stats.get('pages') > 0 && stats.get('items') > 0) await marks.set('unknownPages', true);
  return (await marks.get('unknownPages')) ?? false;
}

/** A page that gave items is skipped, unless it is a start page that also gave requests: nothing new could be found without it. */
const isSkipped = (visit: Visit, depth: number): boolean => visit.gaveItems && !(depth === 0 && visit.gaveRequests);

/** Whether the page that the request with `key` read is skipped when it is reached at `depth`. */
export async function isDone(runtime: Runtime, key: string, depth: number): Promise<boolean> {
  const visit = await visitOf(runtime, key);
  return visit !== undefined && isSkipped(visit, depth);
}

/** Decides what a later round does with a request. */
export async function plan(runtime: Runtime, request: Request): Promise<Plan> {
  const { round, settings } = runtime;
  const visit = round > 0 ? await visitOf(runtime, requestKey(request, settings)) : undefined;
  if (!visit || visit.round === round) return { request };
  if (isSkipped(visit, request.depth)) return 'skip';
  const given = request.given ?? visit.given;
  if (!visit.conditions || !isPlain(request, settings)) return { request: { ...request, given } };
  return {
    request: { ...request, given, cache: false, headers: { ...request.headers, ...visit.conditions } },
    linksIfUnchanged: visit.links?.map(decodeRequest),
  };
}

/** Only these are asked for conditionally: an app's unchanged shell says nothing of what it will draw. */
const isPlain = (request: Request, settings: Runtime['settings']): boolean =>
  (request.render ?? settings.render) === false;

export function recordVisit(
  { round, settings }: Runtime,
  request: Request,
  response: Response,
  outputBuffer: Pick<OutputBuffer, 'itemCount' | 'requestCount' | 'given' | 'errors'>,
  links: readonly Request[],
): Outcome['records'] {
  const { itemCount, requestCount, given, errors } = outputBuffer;
  // A page whose callback threw is read again in the next round, less the items that it has given.
  const whole = errors.length === 0;
  const visit: Visit = {
    round,
    gaveItems: whole && itemCount > 0,
    gaveRequests: requestCount > 0,
    given: request.depth === 0 || !whole ? given : [],
  };
  const conditions = conditionsFor(response.headers);
  const canAsk =
    settings.incremental &&
    whole &&
    !response.rendered &&
    isPlain(request, settings) &&
    request.method === 'GET' &&
    links.length <= MAX_LINKS_KEPT;
  if (canAsk && conditions && (!visit.gaveItems || request.depth === 0)) {
    visit.conditions = conditions;
    visit.links = links.map(encodeRequest);
  }
  return [{ table: TABLE, key: requestKey(request, settings), value: visit }];
}
