import { bomEncoding, encodingNamed } from './encoding.js';
import { quote, SelectError } from './errors.js';
import { lazy } from './lazy.js';

const iconv = lazy<typeof import('iconv-lite')>('iconv-lite');

export interface FileTextOptions {
  /** The encoding, where it is known. A byte-order mark wins over it. */
  encoding?: string;
  /** Reads bytes that are not UTF-8 as U+FFFD, in the place of refusing them. */
  lenient?: boolean;
}

const XML_DECLARATION = /^\s*<\?xml[^>]*\sencoding\s*=\s*["'](?!utf-)([^"']+)/i;
const notUtf8 = (line: number): SelectError =>
  new SelectError(`Line ${line} is not UTF-8 text. Save the file as UTF-8 (in Excel, as "CSV UTF-8").`);
const lineBreaks = (text = ''): number => text.split('\n').length - 1;

/**
 * Decodes a file piece by piece; call it with no bytes at the end. Nothing is guessed: the encoding is the one that
 * `head`, the file's first bytes, or the caller states, and else UTF-8.
 */
export function fileDecoder(head: Buffer, { encoding, lenient }: FileTextOptions): (bytes?: Buffer) => string {
  const label = bomEncoding(head) ?? encoding ?? XML_DECLARATION.exec(head.toString('latin1', 0, 256))?.[1] ?? 'utf-8';
  const name: string = encodingNamed(label) ?? label;
  if (name !== 'utf-8') {
    if (!iconv().encodingExists(name)) {
      throw new SelectError(`${quote(label)} is not a known encoding. Use a name such as utf-8 or windows-1252.`);
    }
    const decoder = iconv().getDecoder(name);
    return (bytes) => (bytes ? decoder.write(bytes) : (decoder.end() ?? ''));
  }
  const decoder = new TextDecoder(name, { fatal: !lenient });
  let line = 1;
  return (bytes) => {
    try {
      const text = decoder.decode(bytes, { stream: bytes !== undefined });
      line += lineBreaks(text);
      return text;
    } catch {
      // A piece may start in the middle of a character.
      throw notUtf8(line + lineBreaks(bytes?.toString().split(/(?<=[^\ufffd])\ufffd/, 1)[0]));
    }
  };
}

/** Refuses a file whose first text shows that no reader would understand it. */
export function checkStart(text: string): void {
  // UTF-16 with no byte-order mark is valid UTF-8, with a NUL beside each letter.
  if (/^\n?[^\n\0]*\0/.test(text)) throw notUtf8(1);
  if (/^\s*```/.test(text)) throw new SelectError('It starts with a Markdown code fence. Remove the lines with ```.');
}

/** A user's whole file as text. Line ends are left as they are. */
export function decodeFile(bytes: Buffer, options: FileTextOptions = {}): string {
  const decode = fileDecoder(bytes, options);
  const text = decode(bytes) + decode();
  checkStart(text);
  return text;
}
