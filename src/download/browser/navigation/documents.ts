import { isAscii } from 'node:buffer';
import { bomEncoding, headerEncoding, sniffEncoding } from '../../../select/encoding.js';

export type Headers = Record<string, string>;

/** A navigation's response, held before the browser sees it. */
export interface Incoming {
  url: string;
  status: number;
  headers: Headers;
  /** The decoded body, or `undefined` if it is longer than `limit`. Unless `exact`, a page may come re-encoded. */
  body(limit: number, exact?: boolean): Promise<Buffer | undefined>;
}

/** What the browser is given in the place of a response. */
export interface Replacement {
  status: number;
  headers: Headers;
  body: Buffer;
}

export const EMPTY_PAGE: Replacement = {
  status: 200,
  headers: { 'content-type': 'text/html; charset=utf-8', 'cache-control': 'no-store' },
  body: Buffer.from('<!doctype html><link rel="icon" href="data:,">'),
};

export function headersOf(list: readonly { name: string; value: string }[] = []): Headers {
  const headers = new Map<string, string>();
  for (const { name, value } of list) {
    const key = name.toLowerCase();
    const before = headers.get(key);
    headers.set(key, before === undefined ? value : before + (key === 'set-cookie' ? '\n' : ', ') + value);
  }
  return Object.fromEntries(headers);
}

export const isRedirect = ({ status, headers }: Incoming): boolean =>
  [301, 302, 303, 307, 308].includes(status) && !!headers.location;

export const hasNoContent = ({ status }: Incoming): boolean => [204, 205, 304].includes(status);

const isAttachment = ({ headers }: Incoming): boolean => /^\s*attachment/i.test(headers['content-disposition'] ?? '');
const typeOf = ({ headers }: Incoming): string => headers['content-type'] ?? '';

/** Whether it is a page to render. With no type stated, only its bytes can tell. */
export function isPage(incoming: Incoming, body?: Buffer): boolean {
  if (isAttachment(incoming)) return false;
  if (typeOf(incoming)) return /^\s*(text\/html|application\/xhtml\+xml)/i.test(typeOf(incoming));
  return (
    !body ||
    /^\W{0,512}<(!doctype html|!--|(html|head|body|script|title|meta|div|h1|p|a|table)[\s>])/i.test(
      body.toString('latin1', 0, 1024),
    )
  );
}

/** Whether a browser would save it and stay on its page. */
export const isDownload = (incoming: Incoming): boolean =>
  isAttachment(incoming) ||
  !/^\s*($|text\/(?!csv)|image\/|application\/([\w.-]+\+)?(json|xml|javascript)\b)/i.test(typeOf(incoming));

/**
 * Whether to read a page before the browser does, which stops it from streaming. With no charset stated anywhere,
 * Chromium guesses otherwise than we do over HTTP. Compressed pages are too many, and state one too often, to hold up.
 */
export const needsSniffing = (incoming: Incoming): boolean =>
  !typeOf(incoming) || (!headerEncoding(typeOf(incoming)) && !incoming.headers['content-encoding']);

/** The page with its charset spelt out, where the browser would otherwise have to guess. */
export function withCharset(incoming: Incoming, body: Buffer): Replacement | undefined {
  const type = typeOf(incoming);
  const stated = bomEncoding(body) || /<meta[^>]+charset\s*=/i.test(body.toString('latin1', 0, 1024));
  if (type && (stated || isAscii(body))) return undefined;
  const charset = sniffEncoding(body, type);
  const headers = { ...incoming.headers, 'content-type': `${type.split(';')[0] || 'text/html'}; charset=${charset}` };
  return { status: incoming.status, headers, body };
}
