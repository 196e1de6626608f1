import { UsageError } from '../../core/errors.js';
import { readLiteral } from '../../select/literal.js';
import { type StorageState, type StoredCookie, type StoredOrigin, sameSiteOf } from './state.js';

type Fields = Record<string, unknown>;

const FORMATS = "Give Playwright's storage state, a cookies.txt, or the JSON of a browser's cookie extension.";

/** Reads Playwright's storage state, a JSON list of cookies as extensions and drivers export it, or a cookies.txt. */
export function parseState(text: string): StorageState {
  const trimmed = text.trim();
  if (!trimmed) throw new UsageError(`it is empty. ${FORMATS}`);
  return /^([[{]|\/\/)/.test(trimmed) ? fromJson(text) : { cookies: fromCookiesTxt(text), origins: [] };
}

function fromJson(text: string): StorageState {
  const { value: json, end } = readLiteral(text, 0, { keepDigits: true });
  if (json === undefined || text.slice(end).trim()) {
    throw new UsageError(`its JSON is broken at line ${text.slice(0, end).split('\n').length}. Export it again.`);
  }
  const { cookies, origins } = Array.isArray(json) ? { cookies: json, origins: [] } : fields(json);
  if (!Array.isArray(cookies) && !Array.isArray(origins)) throw new UsageError(`it has no list of cookies. ${FORMATS}`);
  return {
    cookies: list(cookies).map((cookie, index) => toCookie(fields(cookie), `cookie ${index + 1}`)),
    origins: list(origins).map((origin, index) => toOrigin(fields(origin), `origin ${index + 1}`)),
  };
}

function fromCookiesTxt(text: string): StoredCookie[] {
  return text.split(/\r\n?|\n/).flatMap((whole, index) => {
    const line = whole.trim().replace(/^#HttpOnly_/i, '');
    if (/^(#|$)/.test(line)) return [];
    // A spreadsheet also rounds long numbers and makes dates of values, which cannot be undone.
    if (/^"|[,;]"?(true|false)"?[,;]"?\/|\t"""|\t\d\.\d+E\+\d+(\t|$)/i.test(line)) {
      throw new UsageError(
        `line ${index + 1} was saved by a spreadsheet. Export the cookies again, and use that file.`,
      );
    }
    // Editors turn the tabs into spaces.
    const cells = line.split(line.includes('\t') ? '\t' : / +/).map((cell) => cell.trim());
    const [domain, subdomains = '', path, secure = '', expires, name] = cells;
    const value = cells.slice(6).join(' ');
    if (name === undefined || ![subdomains, secure].every((flag) => /^(true|false)$/i.test(flag))) {
      const fields = 'domain, subdomains, path, secure, expiry, name, value';
      throw new UsageError(`line ${index + 1} is not the seven fields of a cookies.txt (${fields}). ${FORMATS}`);
    }
    const httponly = /^\s*#HttpOnly_/i.test(whole);
    return toCookie(
      { domain, hostonly: !isTrue(subdomains), path, secure, expires, httponly, name, value },
      `line ${index + 1}`,
    );
  });
}

function toCookie(row: Fields, where: string): StoredCookie {
  const { name, value, path, hostonly, partitionkey } = row;
  const site = textOf(row.domain ?? row.host ?? row.url);
  const host = urlOf(site.replace(/^\./, ''))?.hostname;
  if (typeof name !== 'string' || !host || !['string', 'number'].includes(typeof value)) {
    throw new UsageError(`${where} needs a name, a value and a domain. ${FORMATS}`);
  }
  const subdomains = hostonly === undefined ? site.startsWith('.') : !isTrue(hostonly);
  return {
    name: name.trim(),
    value: String(value),
    domain: subdomains && /\.\D[^.]*$/.test(host) ? `.${host}` : host,
    path: textOf(path).startsWith('/') ? textOf(path) : '/',
    expires: isTrue(row.session) ? -1 : expiryOf(row.expires ?? row.expirationdate ?? row.expiry, where),
    httpOnly: isTrue(row.httponly),
    secure: isTrue(row.secure),
    sameSite: sameSiteOf(textOf(row.samesite), isTrue(row.secure)),
    partitionKey: textOf(partitionkey) || undefined,
  };
}

function expiryOf(given: unknown, where: string): number {
  const text = textOf(given);
  const time = /^\d{4}-\d\d-\d\dT|GMT$/.test(text) ? Date.parse(text) / 1000 : Number(text);
  if (!Number.isFinite(time))
    throw new UsageError(`${where} has an expiry that is not seconds since 1970 or an ISO date.`);
  if (time <= 0) return -1;
  // Past the year 9999 as seconds, it is milliseconds, or Chromium's own microseconds since 1601.
  const last = 253_402_300_799;
  return Math.min(last, time > 1e16 ? time / 1e6 - 11_644_473_600 : time > last ? time / 1000 : time);
}

function toOrigin({ origin, localstorage, indexeddb }: Fields, where: string): StoredOrigin {
  const url = urlOf(textOf(origin));
  const items = list(localstorage).map(fields);
  if (!url || items.some(({ name, value }) => typeof name !== 'string' || typeof value !== 'string')) {
    throw new UsageError(`${where} needs a URL, and a name and a value for each item of its localStorage.`);
  }
  return {
    origin: url.origin,
    localStorage: items.map(({ name, value }) => ({ name: name as string, value: value as string })),
    indexedDB: Array.isArray(indexeddb) ? indexeddb : undefined,
  };
}

/** An object's members, with their names in lower case and without underscores. */
function fields(value: unknown): Fields {
  const entries = typeof value === 'object' && value !== null ? Object.entries(value) : [];
  return Object.fromEntries(entries.map(([key, member]) => [key.toLowerCase().replace(/[_\s]/g, ''), member]));
}

const list = (value: unknown): unknown[] => (Array.isArray(value) ? value : []);
const textOf = (value: unknown): string => (typeof value === 'object' ? '' : String(value ?? '').trim());
const isTrue = (value: unknown): boolean => /^(true|1)$/i.test(textOf(value));
const urlOf = (site: string): URL | null => URL.parse(/^https?:\/\//i.test(site) ? site : `https://${site}`);
