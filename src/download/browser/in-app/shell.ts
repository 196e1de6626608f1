import { createHash } from 'node:crypto';
import type { Request } from '../../../core/request.js';
import type { Response } from '../../../core/response.js';
import { type Document, withoutHash } from '../navigation/navigation.js';

const MAX_SHELL = 2 * 2 ** 20;
/** What a server writes anew into each copy of a page. */
const ONE_TIME = /\snonce=("[^"]*"|'[^']*'|[^\s>]*)|<meta[^<>]{0,200}(csrf|xsrf|nonce)[^<>]{0,500}>/gi;

export type FetchPlain = (request: Request) => Promise<Response>;

/** The document that the server gives for a URL, before any script has run. */
export interface Shell {
  /** Equal for two URLs that start the same app. */
  key: string;
  /** Absent for a hash route, whose document is the one that the tab has. */
  document?: Document;
}

/**
 * A move inside an app never reaches the server, which alone knows that a URL is gone, has moved or is no part of the
 * app. So it is asked over HTTP. Anything but a page with status 200 gives no shell.
 */
export async function shellOf(
  request: Request,
  fetchPlain: FetchPlain,
  onSend?: () => void,
): Promise<Shell | undefined> {
  if (/^[^#]*#[/!]/.test(request.url)) return { key: withoutHash(request.url) };
  onSend?.();
  const asked = { ...request, render: false, followRedirects: false, maxSize: MAX_SHELL };
  const { url, status, headers, text } = (await fetchPlain(asked).catch(() => undefined)) ?? {};
  const isPage = /^\s*text\/html/i.test(headers?.['content-type'] ?? '') && !headers?.['content-disposition'];
  if (status !== 200 || !url || !text || !headers || !isPage || headers.refresh) return undefined;
  const key = createHash('sha1').update(text.replace(ONE_TIME, '')).digest('base64');
  return { key, document: { url, status, headers, redirects: [] } };
}
