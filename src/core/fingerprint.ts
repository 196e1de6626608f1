import { createHash, hash } from 'node:crypto';
import type { Request } from './request.js';

/**
 * One spelling for all the ways to write a page's URL: the query is sorted by name, escapes are normalised and an
 * anchor is dropped. A fragment that starts with `/` or `!` is a route, and stays.
 */
export function canonicalUrl(url: string): string {
  const parsed = new URL(url);
  if (!/[?#%]/.test(parsed.href)) return parsed.href;
  const { href, search, hash: fragment } = parsed;
  const base = href.replace(/[?#].*/s, '');
  const name = (pair: string): string => pair.split('=', 1)[0] as string;
  const query = normaliseEscapes(search.slice(1).replaceAll('+', '%20'))
    .split('&')
    .filter(Boolean)
    .sort((a, b) => (name(a) < name(b) ? -1 : name(a) > name(b) ? 1 : 0))
    .join('&');
  const route = /^#[/!][^#]*/.exec(fragment)?.[0] ?? '';
  return normaliseEscapes(base) + (query && `?${query}`) + normaliseEscapes(route);
}

function normaliseEscapes(text: string): string {
  return text.replace(/%(?![0-9a-f]{2})/gi, '%25').replace(/%[0-9a-f]{2}/gi, (escaped) => {
    const char = String.fromCharCode(Number.parseInt(escaped.slice(1), 16));
    return /[\w.~-]/.test(char) ? char : escaped.toUpperCase();
  });
}

/**
 * Equal for two requests with the same method, page, body and session.
 * Jobs and caches store it, so it can never change.
 */
export function fingerprint(request: Request): string {
  const { method, url, session, body } = request;
  const text = JSON.stringify([method, canonicalUrl(url), session ?? 'default']);
  return body ? createHash('sha1').update(text).update(body).digest('base64url') : hash('sha1', text, 'base64url');
}

/** The key of the per-host limits: the host name, with its port where that is not the default. */
export const hostOf = (url: string): string => new URL(url).host;
