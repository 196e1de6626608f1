import { Cookie, CookieJar, cookieCompare, getPublicSuffix, MemoryCookieStore } from 'tough-cookie';
import {
  applyChanges,
  type Changes,
  cookieEntry,
  type Entries,
  isExpired,
  parseCookie,
  type StoredCookie,
  sameSiteOf,
} from './state.js';

// Chromium's own limits, so that both sides hold the same cookies.
const MAX_COOKIES = 3000;
const MAX_COOKIE_SIZE = 4096;
const MAX_LIFE = 400 * 24 * 3600 * 1000;

const WIDE = /[^\0-\xff]/;

/** A session's cookies. tough-cookie decides what a server may set and what a URL gets; `entries` is what is shared. */
export class Jar {
  readonly #entries = new Map<string, string>();
  readonly #store = new MemoryCookieStore();
  readonly #jar = new CookieJar(this.#store);
  /** Grows with each change. */
  revision = 0;

  get entries(): Entries {
    return this.#entries;
  }

  header(url: string): string {
    if (this.#entries.size === 0) return '';
    const cookies = this.#jar.getCookiesSync(withLiteralPath(url)).sort(cookieCompare);
    return cookies.map(({ value }) => value).join('; ');
  }

  /** Takes one `Set-Cookie` value. One that a browser would refuse is left out. */
  receive(url: string, setCookie: string): void {
    const parsed = Cookie.parse(setCookie.replace(/^[^;]*/, fromHeaderBytes), { loose: true });
    if (!parsed || parsed.key.length + parsed.value.length > MAX_COOKIE_SIZE) return;
    // Browsers read a Domain that repeats an address, a bare name or a public suffix as no Domain at all.
    const host = new URL(url).hostname;
    if (parsed.domain === host && !getPublicSuffix(host, { ignoreError: true })?.includes('.')) parsed.domain = null;
    const cookie = new CookieJar().setCookieSync(parsed, withLiteralPath(url), { ignoreError: true });
    if (cookie) this.apply([cookieEntry(toStored(cookie))]);
  }

  apply(changes: Changes): void {
    for (const [key, value] of changes) this.#put(key, value);
    for (const key of this.#entries.keys()) {
      if (this.#entries.size <= MAX_COOKIES) break;
      this.#put(key, null);
    }
  }

  #put(key: string, value: string | null): void {
    const before = this.#entries.get(key);
    const entry = value ?? before;
    if (entry === undefined) return;
    const stored = parseCookie(entry);
    const after = value === null || isExpired(stored) ? null : value;
    // The memory store does its work before it returns.
    const cookie = fromStored(stored);
    if (after === null) this.#remove(cookie.domain as string, cookie.path as string, cookie.key);
    else void this.#store.putCookie(cookie);
    applyChanges(this.#entries, [[key, after]]);
    if (after !== (before ?? null)) this.revision++;
  }

  /** The store's own removal leaves an empty record of each domain and path, and a broad crawl meets millions. */
  #remove(domain: string, path: string, key: string): void {
    const { idx } = this.#store;
    delete idx[domain]?.[path]?.[key];
    if (Object.keys(idx[domain]?.[path] ?? {}).length === 0) delete idx[domain]?.[path];
    if (Object.keys(idx[domain] ?? {}).length === 0) delete idx[domain];
  }
}

function toStored(cookie: Cookie): StoredCookie {
  const expiry = cookie.expiryTime() ?? Infinity;
  const host = cookie.domain?.includes(':') ? `[${cookie.domain}]` : (cookie.domain ?? '');
  return {
    name: cookie.key,
    value: cookie.value,
    domain: cookie.hostOnly ? host : `.${host}`,
    path: cookie.path ?? '/',
    expires: expiry === Infinity ? -1 : Math.max(0, Math.min(expiry, Date.now() + MAX_LIFE)) / 1000,
    httpOnly: cookie.httpOnly,
    secure: cookie.secure,
    sameSite: sameSiteOf(cookie.sameSite ?? '', cookie.secure),
  };
}

/**
 * tough-cookie has one place for a domain, path and name, where a browser keeps a host's cookie beside the domain's.
 * So the key tells the two apart, and the value is all that goes in the header.
 */
function fromStored({ name, value, domain, path, expires, secure }: StoredCookie): Cookie {
  const hostOnly = !domain.startsWith('.');
  return new Cookie({
    key: `${hostOnly} ${name}`,
    value: toHeaderBytes(name ? `${name}=${value}` : value),
    domain: domain.replace(/^[.[]|]$/g, ''),
    hostOnly,
    path: path.replace(/[^!-~]+/g, (text) => Buffer.from(text).toString('hex').toUpperCase().replace(/../g, '%$&')),
    expires: expires === -1 ? 'Infinity' : new Date(Math.min(expires * 1000, 8.64e15)),
    secure,
  });
}

/** tough-cookie decodes a URL's path and not a cookie's, so `Path=/caf%C3%A9` would match nothing. */
const withLiteralPath = (url: string): string => url.replaceAll('%', '%25');

/** A header has a character for each byte, and a browser has the letters that they spell in UTF-8. */
const toHeaderBytes = (text: string): string => (WIDE.test(text) ? Buffer.from(text).toString('latin1') : text);

/** Only where `toHeaderBytes` gives the same bytes back. */
function fromHeaderBytes(header: string): string {
  if (!/[\x80-\xff]/.test(header)) return header;
  const text = Buffer.from(header, 'latin1').toString();
  return toHeaderBytes(text) === header ? text : header;
}
