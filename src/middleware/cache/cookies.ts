// A login that is answered from the cache must still log the session in, or the pages after it that are not yet stored
// would be fetched, and stored, as a stranger sees them.
import type { Session } from '../../core/download.js';
import { isSendable } from '../../core/headers.js';
import type { CacheEntry } from './store.js';

const nameOf = (pair: string): string => pair.split('=', 1)[0] as string;

export async function restoreCookies(
  session: Session,
  { parts: { url, headers }, cookies = [] }: CacheEntry,
): Promise<void> {
  const exact = headers['set-cookie']?.split('\n').filter(isSendable) ?? [];
  const stated = new Set(exact.map(nameOf));
  const attributes = url.startsWith('https:') ? '; Path=/; Secure' : '; Path=/';
  const others = cookies.filter((pair) => !stated.has(nameOf(pair))).map((pair) => pair + attributes);
  await session.storeCookies(url, [...exact, ...others]);
}
