import { createHmac, randomBytes } from 'node:crypto';
import type { Log } from '../core/crawl.js';
import type { Session } from '../core/download.js';
import { redactUrl } from '../core/errors.js';

const key = randomBytes(16);

export type CookieLog = (session: string, url: string, sent: string | undefined, received: readonly string[]) => void;

/** Logs cookies with a tag in the place of each value. Equal values get equal tags, which tell nothing else. */
export function cookieLog(log: Log): CookieLog {
  const tag = (value: string): string => createHmac('sha256', key).update(value).digest('hex').slice(0, 6);
  const hide = (cookie: string): string =>
    cookie.replace(/^([^=;]*=)?([^;]*)/, (_all, name = '', value) => `${name}<${tag(value)}>`);
  return (session, url, sent, received) => {
    const where = `${redactUrl(url)} (session ${session})`;
    if (sent) log.info('Cookies sent to %s: %s', where, cookiePairs(sent).map(hide).join('; '));
    for (const cookie of received) log.info('Cookie set by %s: %s', where, hide(cookie));
  };
}

const cookiePairs = (header: string): string[] => header.split(/;\s*/).filter(Boolean);

/** The cookies that `session` has for `url` and that were not in the `Cookie` header `before`, each as `name=value`. */
export async function cookiesGained(session: Session, url: string, before: string): Promise<string[]> {
  const old = new Set(cookiePairs(before));
  return cookiePairs(await session.cookieHeader(url)).filter((pair) => !old.has(pair));
}
