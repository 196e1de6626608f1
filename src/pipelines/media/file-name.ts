import mime from 'mime';
import { decodeBytes, encodingNamed, sniffEncoding } from '../../select/encoding.js';

const SCRIPT = /^\.(php\d?|as[hp]x?|jsp|cgi|cfm|do|\d+)$/;

/** A file name's extension, with its dot. That of a script says nothing of what the script serves. */
export function extensionOf(name: string): string {
  const extension = /(\.tar)?\.[a-z\d]{1,8}$/.exec(name.toLowerCase())?.[0] ?? '';
  return SCRIPT.test(extension) ? '' : extension;
}

/** Bytes that are percent-encoded or sent as they are. A header's text has one character for each byte. */
function decoded(text: string, charset?: string): string {
  if (/[^\0-\xff]/.test(text)) return text;
  const bytes = Buffer.from(
    text.replace(/%([\da-f]{2})/gi, (_all, hex) => String.fromCharCode(Number.parseInt(hex, 16))),
    'latin1',
  );
  return decodeBytes(bytes, encodingNamed(charset) ?? sniffEncoding(bytes, 'text/plain'));
}

/** Browsers also take a name with spaces and no quotes, which RFC 6266 and its parsers refuse. */
function statedName(disposition: string): string {
  const [, charset, encoded] = /filename\*\s*=\s*"?([\w-]*)'[\w-]*'([^;"]+)/i.exec(disposition) ?? [];
  const [, quoted, bare = ''] = /filename\s*=\s*(?:"((?:[^"\\]|\\.)*)"|([^;]*))/i.exec(disposition) ?? [];
  return encoded ? decoded(encoded, charset) : decoded(quoted?.replaceAll('\\"', '"') ?? bare);
}

/** The name under which a browser would save a file: by its headers, where they are known, and else by its URL. */
export function fileNameOf(url: string, headers: Record<string, string | undefined> = {}): string {
  const inUrl = /^data:/i.test(url) ? '' : decoded(URL.parse(url)?.pathname.split('/').at(-1) ?? '');
  const given = statedName(headers['content-disposition'] ?? '') || inUrl;
  const name = given.split(/[/\\]/).at(-1)?.trim().replace(/^\.*$/, '') || 'download';
  const type = headers['content-type'] ?? /^data:([^;,]*)/i.exec(url)?.[1] ?? '';
  const extension = extensionOf(name) || /octet-stream/i.test(type) ? null : mime.getExtension(type);
  return extension ? `${name.replace(/\.[a-z]+\d?$/i, (end) => (SCRIPT.test(end) ? '' : end))}.${extension}` : name;
}
