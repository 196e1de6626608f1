import { isWebUrl } from '../select/links.js';

const HOST =
  /^(?:localhost|\[[\da-f:]+\]|(?:\d{1,3}\.){3}\d{1,3}|(?:[\p{L}\d_-]{1,63}\.)+(\p{L}{2,63}|xn--[a-z\d-]{1,59}))(?::\d+)?(?:[/?#]|$)/iu;

/** A URL as people type it. With no scheme it gets `https://`, or `http://` for localhost and an address. */
export function typedUrl(written: unknown): string | undefined {
  if (typeof written !== 'string') return undefined;
  let text = written
    .replace(/^[\s\u200b]*["'<]?/, '')
    .trimEnd()
    .replace(/\u200b$/, '');
  if (/^\s*["'<]/.test(written)) text = text.replace(/["'>],?$/, '').trim();
  if (!/^https?:\/\//i.test(text)) {
    const host = HOST.exec(text.replace(/^\/\//, ''));
    if (!host) return undefined;
    text = `${host[1] ? 'https' : 'http'}://${host.input}`;
  }
  const url = URL.parse(text)?.href;
  return isWebUrl(url) ? url : undefined;
}

export const hasScheme = (value: unknown): boolean => typeof value === 'string' && /^\s*https?:\/\//i.test(value);
