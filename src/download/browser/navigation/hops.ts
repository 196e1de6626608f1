import type { Request } from '../../../core/request.js';
import { authIn, authorization } from '../../../network/credentials.js';
import type { Headers } from './documents.js';

/** What a request changes about one hop of its first navigation. */
export interface Overrides {
  method?: string;
  body?: Buffer;
  headers: Headers;
}

/** The browser works these out itself, or has them from the session. */
const managed = new Set(['host', 'content-length', 'connection', 'transfer-encoding', 'user-agent', 'cookie']);

/**
 * The request's method, body and headers for a hop to `url`. `statuses` are those of the redirects so far. Once the
 * chain has left the request's origin (`away`), nothing goes along but a body that must, what it accepts
 * and the referer's origin.
 */
export function overridesFor(request: Request, statuses: readonly number[], away: boolean): Overrides {
  const { method, body, auth = authIn(new URL(request.url)) } = request;
  const becomesGet = (status: number): boolean => status === 303 || (status <= 302 && method === 'POST');
  const resent = !statuses.some(becomesGet);
  // Whoever asks for a page again wants the server's answer, not the browser's copy.
  const headers: Headers = request.dedupe && !auth ? {} : { 'cache-control': 'max-age=0' };
  if (auth && !away) headers.authorization = authorization(auth);
  for (const [name, value] of Object.entries(request.headers)) {
    if (name.startsWith('content-') ? resent : !away || name.startsWith('accept')) {
      if (!managed.has(name)) headers[name] = value;
    } else if (name === 'referer') headers.referer = `${URL.parse(value)?.origin ?? ''}/`;
  }
  return resent && method !== 'GET' ? { method, body, headers } : { headers };
}
