import { DownloadError, type DownloadFault, IgnoreRequest } from '../../core/errors.js';
import { allowsStatus, type Request } from '../../core/request.js';
import type { Response } from '../../core/response.js';
import type { Settings } from '../../core/settings/schema.js';
import { isPassingStatus, retryAfter } from '../../core/status.js';

/** A failure that may be the host's, and not the request's. */
export interface Trouble {
  /** A status, a fault, or `robots.txt`. */
  reason: string;
  /** The wait that `Retry-After` asked for. */
  asked: number;
}

const HOST_FAULTS: readonly DownloadFault[] = ['network', 'dns', 'timeout', 'proxy', 'tls'];
const NO_CONNECTION = /ERR_(CONNECTION_REFUSED|CONNECTION_TIMED_OUT|ADDRESS_UNREACHABLE)|NS_ERROR_CONNECTION_REFUSED/;

export function troubleIn({ status, headers, request }: Response, settings: Settings): Trouble | undefined {
  const fails = isPassingStatus(status, settings) || status === 403;
  if (!fails || allowsStatus(request, settings, status)) return undefined;
  return { reason: String(status), asked: retryAfter(headers) };
}

export function troubleFrom(error: unknown): Trouble | undefined {
  if (error instanceof IgnoreRequest && error.mayPass) return { reason: 'robots.txt', asked: 0 };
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
