import { unescape as percentDecode } from 'node:querystring';
import type { Auth } from '../core/request-options.js';

/** The value of an `Authorization` header. */
export function authorization(auth: Auth): string {
  if ('bearer' in auth) return `Bearer ${auth.bearer}`;
  return `Basic ${Buffer.from(`${auth.username}:${auth.password}`).toString('base64')}`;
}

/** The user and password that a URL holds, if any. */
export function authIn({ username, password }: URL): { username: string; password: string } | undefined {
  return username || password ? { username: percentDecode(username), password: percentDecode(password) } : undefined;
}

/** Whether a header, by its lower-case name, is likely to carry a secret. */
export const isCredential = (name: string): boolean =>
  /auth|cookie|token|key|secret|session|pass|[cx]srf|signature|credential|jwt/.test(name);

/** Whether any browser might send this header to any site. One that the user has made up may be a secret under any name. */
const isOrdinary = (name: string): boolean =>
  /^((accept|content|if|sec-ch|sec-fetch)(-.*)?|user-agent|from|referer|origin|range|cache-control|pragma|priority|dnt|sec-gpc|save-data|upgrade-insecure-requests)$/.test(
    name,
  );

/** The headers that may go along to another origin. `fromSettings` is the setting `headers`. */
export function forStrangers(
  headers: Record<string, string>,
  fromSettings: Record<string, string>,
): Record<string, string> {
  const set = new Set(Object.keys(fromSettings).map((name) => name.toLowerCase()));
  return pickHeaders(headers, (name) => !isCredential(name) && (isOrdinary(name) || !set.has(name)));
}

/** The headers whose names pass `test`. */
export const pickHeaders = (headers: Record<string, string>, test: (name: string) => boolean): Record<string, string> =>
  Object.fromEntries(Object.entries(headers).filter(([name]) => test(name)));

/** Whether credentials that are meant for `home` may go to `target`: its own origin, or its upgrade to HTTPS. */
export function sharesCredentials(home: URL, target: URL): boolean {
  return home.origin === target.origin || (target.protocol === 'https:' && !home.port && home.host === target.host);
}
