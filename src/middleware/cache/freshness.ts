// The rules of RFC 9111 for a private cache. http-cache-semantics departs from them: it does not count the age that
// `Date` shows, and never serves a fresh response that has `must-revalidate`.

import { conditionsFor, httpDate } from '../../core/headers.js';
import type { Request } from '../../core/request.js';
import type { Response } from '../../core/response.js';
import type { CacheEntry } from './store.js';

type Headers = Record<string, string>;

/** The statuses that may be kept with no explicit lifetime (RFC 9110, 15.1), bar partial content. */
const HEURISTIC_STATUSES = new Set([200, 203, 204, 300, 301, 308, 404, 405, 410, 414, 501]);

/** The directives of `Cache-Control`, by name. The first of two with one name counts. */
export function directives(headers: Headers): Map<string, string> {
  const text = headers['cache-control'] ?? (headers.pragma?.toLowerCase() === 'no-cache' ? 'no-cache' : '');
  const found = [...text.toLowerCase().matchAll(/([\w-]+)(?:=(?:"([^"]*)"|([^\s,]*)))?/g)].reverse();
  return new Map(found.map(([, name = '', quoted, bare]) => [name, quoted ?? bare ?? '']));
}

const seconds = (text: string | undefined): number => (/^\d+$/.test(text ?? '') ? Number(text) * 1000 : 0);

export const varyNames = (headers: Headers): string[] => headers.vary?.toLowerCase().match(/[^\s,]+/g) ?? [];

export function mayStore(request: Request, { status, headers }: Response): boolean {
  const given = directives(headers);
  if (request.method !== 'GET' && request.method !== 'HEAD') return false;
  if (status === 206 || given.has('no-store') || directives(request.headers).has('no-store')) return false;
  const explicit = 'expires' in headers || ['max-age', 'public', 'private'].some((name) => given.has(name));
  return explicit || HEURISTIC_STATUSES.has(status);
}

function lifetime({ parts: { headers }, storedAt }: CacheEntry): number {
  const maxAge = directives(headers).get('max-age');
  if (maxAge !== undefined) return seconds(maxAge);
  const date = httpDate(headers.date) || storedAt;
  if ('expires' in headers) return httpDate(headers.expires) - date || 0;
  return (date - httpDate(headers['last-modified'])) / 10 || 0;
}

function ageOf({ parts: { headers, latency = 0 }, storedAt }: CacheEntry, now: number): number {
  const apparent = storedAt - (httpDate(headers.date) || storedAt);
  return Math.max(apparent, seconds(headers.age) + latency) + now - storedAt;
}

/** Whether a stored response may answer a request with `asked` headers without asking the site. */
export function isFresh(entry: CacheEntry, asked: Headers, now: number): boolean {
  const { headers, redirects } = entry.parts;
  const [given, wanted] = [directives(headers), directives(asked)];
  // Neither the lifetime of a redirect on the way nor the session's cookies are known here.
  if (redirects?.length || varyNames(headers).some((name) => name === '*' || name === 'cookie')) return false;
  if (given.has('no-cache') || wanted.has('no-cache')) return false;
  const age = ageOf(entry, now);
  if (wanted.has('max-age') && age >= seconds(wanted.get('max-age'))) return false;
  const maxStale = given.has('must-revalidate') ? undefined : wanted.get('max-stale');
  const grace = maxStale === '' ? Number.POSITIVE_INFINITY : seconds(maxStale);
  return lifetime(entry) + grace > age + seconds(wanted.get('min-fresh'));
}

/** The headers that ask whether a stored response still holds, if it can be asked. */
export function conditions({ parts: { headers, redirects, rendered } }: CacheEntry): Headers | undefined {
  // An app's document can stay the same while all that it shows has changed.
  return rendered || redirects?.length ? undefined : conditionsFor(headers);
}

/** A stored response's headers after a 304 with `fresh` ones. */
export function updatedHeaders(stored: Headers, fresh: Headers): Headers {
  const { age: _age, date: _date, 'set-cookie': _cookies, ...kept } = stored;
  const { 'content-length': _length, 'content-encoding': _coding, ...changed } = fresh;
  return { ...kept, ...changed };
}
