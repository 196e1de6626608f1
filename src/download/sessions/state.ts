/** A cookie as Playwright's storage state has it. A `domain` with a leading dot covers subdomains. */
export interface StoredCookie {
  name: string;
  value: string;
  domain: string;
  path: string;
  /** Seconds since the epoch, or -1 for one that lasts as long as the session. */
  expires: number;
  httpOnly: boolean;
  secure: boolean;
  sameSite: 'Strict' | 'Lax' | 'None';
  partitionKey?: string;
}

export interface StoredOrigin {
  origin: string;
  localStorage: { name: string; value: string }[];
  indexedDB?: unknown[];
}

export interface StorageState {
  cookies: StoredCookie[];
  origins: StoredOrigin[];
}

/**
 * One copy of a session's cookies or of an origin's local storage. Copies live in the jar, in each browser context
 * and in the job, and any may change. Only what changed in one is carried to another, so none undoes another's work.
 */
export type Entries = ReadonlyMap<string, string>;
/** A value of `null` removes its key. */
export type Changes = [key: string, value: string | null][];

export function changesBetween(before: Entries, after: Entries): Changes {
  const changes: Changes = [];
  for (const [key, value] of after) if (before.get(key) !== value) changes.push([key, value]);
  for (const key of before.keys()) if (!after.has(key)) changes.push([key, null]);
  return changes;
}

/** Changed keys move to the end, so that the first key is the one left alone for longest. */
export function applyChanges(entries: Map<string, string>, changes: Changes): Map<string, string> {
  for (const [key, value] of changes) {
    entries.delete(key);
    if (value !== null) entries.set(key, value);
  }
  return entries;
}

/** Chromium refuses `None` without `Secure`, which is how other browsers export a cookie that says nothing. */
export function sameSiteOf(written: string, secure: boolean): StoredCookie['sameSite'] {
  if (/^strict$/i.test(written)) return 'Strict';
  return secure && /^(none|no_restriction)$/i.test(written) ? 'None' : 'Lax';
}

/** Equal cookies give equal entries. */
export function cookieEntry(cookie: StoredCookie): [string, string] {
  const { name, value, domain, path, httpOnly, secure, sameSite, partitionKey } = cookie;
  const expires = Math.floor(cookie.expires);
  return [
    JSON.stringify([domain, path, name, partitionKey]),
    JSON.stringify({ name, value, domain, path, expires, httpOnly, secure, sameSite, partitionKey }),
  ];
}

export const parseCookie = (entry: string): StoredCookie => JSON.parse(entry);

export const isExpired = ({ expires }: StoredCookie): boolean => expires !== -1 && expires * 1000 <= Date.now();
