import { DownloadError } from '../../core/errors.js';
import type { Request } from '../../core/request.js';
import type { Response } from '../../core/response.js';
import { authIn, authorization, forStrangers, sharesCredentials } from '../../network/credentials.js';
import { refererFor } from '../../network/referer.js';

/** One message in a chain of redirects. */
export interface Hop {
  url: URL;
  method: string;
  headers: Record<string, string>;
  body?: Buffer;
}

/** A page that refreshes later than this is meant to be read. */
const MAX_REFRESH_SECONDS = 10;
/** How far into a page a refresh is looked for. */
const REFRESH_WINDOW = 16 * 1024;

export const isRedirect = (status: number, headers: Record<string, string>): boolean =>
  (status === 301 || status === 302 || status === 303 || status === 307 || status === 308) && 'location' in headers;

export function firstHop(request: Request): Hop {
  const url = new URL(request.url);
  const auth = request.auth ?? authIn(url);
  const headers = auth ? { authorization: authorization(auth), ...request.headers } : request.headers;
  return { url, method: request.method, headers, body: request.body };
}

/** Where a `Location` header points. */
export function locationOf(location: string, from: URL): URL {
  // Header values arrive as Latin-1, a character for each byte.
  const escaped = location.replace(/[\x80-\xff]/g, (char) => `%${char.charCodeAt(0).toString(16).toUpperCase()}`);
  const url = URL.parse(escaped, from.href);
  if (!url) throw new DownloadError('redirect', from.href, `it redirects to '${escaped.slice(0, 200)}', not a URL.`);
  if (!location.includes('#')) url.hash = from.hash;
  return url;
}

/** What is sent to `url` after `hop` was answered with `status`, by the Fetch standard's rules. */
export function nextHop(
  hop: Hop,
  status: number,
  url: URL,
  refererPolicies: string,
  fromSettings: Hop['headers'],
): Hop {
  const trusted = sharesCredentials(hop.url, url);
  const headers = trusted ? { ...hop.headers } : forStrangers(hop.headers, fromSettings);
  if (url.host !== hop.url.host) delete headers.host;
  if (headers.referer) {
    const referer = refererFor(headers.referer, url.href, refererPolicies);
    if (referer) headers.referer = referer;
    else delete headers.referer;
  }
  const becomesGet = status === 303 ? hop.method !== 'HEAD' : status < 303 && hop.method === 'POST';
  if (!becomesGet) return { ...hop, url, headers };
  for (const name of Object.keys(headers)) if (name.startsWith('content-')) delete headers[name];
  return { url, method: 'GET', headers };
}

/** Where a page's `Refresh` header or `<meta http-equiv="refresh">` sends its reader, if soon and to another page. */
export function refreshOf(response: Response): URL | undefined {
  if (response.status !== 200 || !/html/i.test(response.headers['content-type'] ?? 'html')) return undefined;
  const header = response.headers.refresh;
  const content = header ?? metaRefresh(response);
  const [, seconds, rest] = /^\s*([\d.]+)(?:\s*[;,]|\s)\s*(?:url\s*=\s*)?(.*)/is.exec(content ?? '') ?? [];
  if (!rest || Number.parseFloat(seconds as string) > MAX_REFRESH_SECONDS) return undefined;
  const target = /^(["'])(.*?)(?:\1|$)/s.exec(rest)?.[2] ?? rest;
  const base = header ? undefined : response.$('base[href]').attr('href');
  const url = URL.parse(target, URL.parse(base ?? '', response.url)?.href ?? response.url);
  const page = (href: string): string => href.split('#', 1)[0] as string;
  return url && /^https?:$/.test(url.protocol) && page(url.href) !== page(response.url) ? url : undefined;
}

function metaRefresh(response: Response): string | undefined {
  if (!/http-equiv\s*=\s*["']?refresh/i.test(response.body.toString('latin1', 0, REFRESH_WINDOW))) return undefined;
  const tags = response.$('meta[http-equiv="refresh" i]');
  return tags.not('noscript meta, template meta').attr('content');
}
