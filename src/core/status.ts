import { httpDate } from './headers.js';
import type { Trouble } from './sending.js';
import type { Settings } from './settings/schema.js';

/** Whether another try could give a better status. */
export function isPassingStatus(status: number, { retryStatus }: Settings): boolean {
  return retryStatus ? retryStatus.includes(status) : status === 408 || status === 429 || status >= 500;
}

/** What to hold against a host that answers so: a status that may pass, or a 403, which may be a block. */
export function troubleAt(status: number, headers: Record<string, string>, settings: Settings): Trouble | undefined {
  if (!isPassingStatus(status, settings) && status !== 403) return undefined;
  return { reason: String(status), asked: retryAfter(headers) };
}

/** The wait that a response's `Retry-After` asks for. A date is read against the server's own clock. */
export function retryAfter(headers: Record<string, string>): number {
  const value = headers['retry-after']?.trim() ?? '';
  if (/^\d+(\.\d+)?$/.test(value)) return Number(value) * 1000;
  return Math.max(0, httpDate(value) - (httpDate(headers.date) || Date.now())) || 0;
}
