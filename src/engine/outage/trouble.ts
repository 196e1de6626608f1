import { failedAction } from '../../core/action.js';
import { DownloadError, type DownloadFault, IgnoreRequest } from '../../core/errors.js';
import { allowsStatus, type Request } from '../../core/request.js';
import type { Response } from '../../core/response.js';
import type { Runtime } from '../../core/runtime.js';
import type { Sending, Trouble } from '../../core/sending.js';
import type { Settings } from '../../core/settings/schema.js';
import { troubleAt } from '../../core/status.js';

/** A request that a rendered page made to its own site, and that failed. */
export interface LostData extends Trouble {
  url: string;
  /** The page's actions have not failed. */
  isUsable: boolean;
}

const HOST_FAULTS: readonly DownloadFault[] = ['network', 'dns', 'timeout', 'proxy', 'tls'];
const NO_CONNECTION = /ERR_(CONNECTION_REFUSED|CONNECTION_TIMED_OUT|ADDRESS_UNREACHABLE)|NS_ERROR_CONNECTION_REFUSED/;

export function troubleIn({ status, headers, request }: Response, settings: Settings): Trouble | undefined {
  return allowsStatus(request, settings, status) ? undefined : troubleAt(status, headers, settings);
}

/** After a page's first step, its action tells whether a failed request matters. */
export function lostDataIn({ status, step, actions }: Response, { data }: Sending): LostData | undefined {
  const [first] = data?.failures ?? [];
  if (!first || status >= 400 || (step > 0 && !failedAction(actions))) return undefined;
  return { url: first[0], ...first[1], isUsable: !failedAction(actions) };
}

/** Says that a page goes to its callback without some of its data. */
export function reportLostData({ stats, note }: Runtime, page: Request, { url, reason }: LostData): void {
  stats.tally('pages.incomplete', 'data');
  const pages = stats.get('pages.incomplete.data');
  const which = pages === 1 ? page.url : `${pages} pages, such as ${page.url},`;
  const cause = `Its request for ${url.split('?')[0]?.slice(0, 200)} failed (${reason})`;
  note('incomplete.data', `${which} may be incomplete. ${cause}; if that does no harm, add it to settle.ignore.`);
}

export function troubleFrom(error: unknown): Trouble | undefined {
  if (error instanceof IgnoreRequest && error.mayPass && error.reason !== 'signedOut')
    return { reason: 'robots.txt', asked: 0 };
  return error instanceof DownloadError && HOST_FAULTS.includes(error.fault)
    ? { reason: error.fault, asked: 0 }
    : undefined;
}

/** Whether the server says that it has not carried the request out. */
export function wasRefused({ status, headers, redirects }: Response): boolean {
  return redirects.length === 0 && ([403, 408, 429].includes(status) || (status === 503 && 'retry-after' in headers));
}

/** Whether no connection was made, so that the server cannot have seen the request. */
export function neverArrived(error: unknown, { url }: Request): boolean {
  if (!(error instanceof DownloadError) || error.url.split('#')[0] !== url.split('#')[0]) return false;
  const { syscall, code } = (error.cause ?? {}) as NodeJS.ErrnoException;
  const connecting = syscall === 'connect' || code === 'UND_ERR_CONNECT_TIMEOUT' || NO_CONNECTION.test(error.message);
  return connecting || error.fault === 'dns' || error.fault === 'proxy';
}
