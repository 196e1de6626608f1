import { inspect } from 'node:util';
import type { ActionResult } from './action.js';
import { SECRET_PARAMETER } from './secret-names.js';

/** Wrong usage, settings or spider. The message names the cause and the fix; the command line exits with 2. */
export class UsageError extends Error {
  override name = 'UsageError';
}

/** A `UsageError` that is no one request's own, such as a missing browser. It ends the crawl, and fails no request. */
export class SetupError extends UsageError {}

/** Thrown by a pipeline to drop an item. `reason` is counted, so keep it to a few fixed words. */
export class DropItem extends Error {
  override name = 'DropItem';
  constructor(readonly reason: string = 'dropped') {
    super(reason);
  }
}

/** Thrown by a middleware to drop a request. `reason` is counted; `message` may say more. */
export class IgnoreRequest extends Error {
  override name = 'IgnoreRequest';
  /** @internal The refusal may not last, so a job keeps the request for `retryFailed`. */
  mayPass = false;
  constructor(
    readonly reason: string = 'ignored',
    message: string = reason,
  ) {
    super(message);
  }
}

/** Why a download failed. `browser` means that the browser went away, through no fault of the request. */
export type DownloadFault =
  'timeout' | 'network' | 'dns' | 'tls' | 'proxy' | 'crash' | 'browser' | 'redirect' | 'size' | 'decode' | 'offline';

const lasting: ReadonlySet<DownloadFault> = new Set(['tls', 'redirect', 'size', 'decode', 'offline']);

/** A request got no usable response. */
export class DownloadError extends Error {
  override name = 'DownloadError';
  /** Whether another try could end differently. */
  readonly retryable: boolean;
  /** @internal What the try's actions had done. */
  results?: readonly ActionResult[];
  constructor(
    readonly fault: DownloadFault,
    readonly url: string,
    detail: string,
    options?: ErrorOptions,
  ) {
    super(`${redactUrl(url)}: ${detail}`, options);
    this.retryable = !lasting.has(fault);
  }
}

/** The response's status is neither a success nor in the request's `allowStatus`. */
export class HttpError extends Error {
  override name = 'HttpError';
  constructor(
    readonly status: number,
    readonly url: string,
  ) {
    super(`${redactUrl(url)} answered ${status}. To parse it anyway, give the request allowStatus: [${status}].`);
  }
}

/** A required page action failed on every try. */
export class ActionError extends Error {
  override name = 'ActionError';
  /** @internal Set where the error tells of an earlier try than the last: the evidence that that one left. */
  earlier?: { evidence?: { folder: string; screenshot?: string } };
  constructor(
    message: string,
    readonly url: string,
    readonly results: readonly ActionResult[],
  ) {
    super(message);
  }
}

/** A site shows its sign-in page in the place of what was asked for. */
export class SignedOutError extends Error {
  override name = 'SignedOutError';
}

/** A request was held back, as when the crawl is stopping. It has not failed, and a job keeps it. */
export class NotSent extends Error {
  override name = 'NotSent';
}

/** A request was not sent, since its host has failed for longer than `maxOutage`. */
export class GivenUp extends NotSent {}

/** A fault that every later request would meet too, such as a full disk. It stops the crawl. */
export class FatalError extends Error {
  override name = 'FatalError';
}

export function toError(thrown: unknown): Error {
  return thrown instanceof Error ? thrown : new Error(typeof thrown === 'string' ? thrown : inspect(thrown));
}

/** Masks the password of each URL in `text`, and the keys and tokens in its query. */
export function redactUrl(text: string): string {
  return text.replace(/(:\/\/[^/\s:@]{0,256}):[^/\s]{1,1024}@/g, '$1:***@').replace(SECRET_PARAMETER, '$1***');
}
