import { UsageError } from '../core/errors.js';
import { show } from '../core/validate.js';
import type { JudgeOptions } from './options.js';
import type { TextReader } from './text-reader.js';

let reader: Promise<TextReader> | undefined;

/** Reads the English text in an image or a screenshot, offline. Needs `tesseract.js` and `@tesseract.js-data/eng`. */
export async function ocr(image: Uint8Array): Promise<string> {
  if (!(image instanceof Uint8Array)) {
    throw new UsageError(`ocr() takes an image's bytes, such as response.screenshot (got ${show(image)}).`);
  }
  reader ??= import('./text-reader.js').then(({ TextReader }) => new TextReader());
  return (await reader).read(image);
}

/**
 * Whether `text` passes the `ocr` option's filter. A string matches in any letter case, and across line breaks.
 * @internal
 */
export function passesTextFilter(text: string, filter: JudgeOptions['ocr']): boolean {
  if (typeof filter !== 'object') return true;
  const plain = (words: string): string => words.toLowerCase().replace(/\s+/g, ' ');
  const has = (pattern: string | RegExp): boolean =>
    typeof pattern === 'string' ? plain(text).includes(plain(pattern)) : text.search(pattern) >= 0;
  const { match, exclude, maxWords = Infinity } = filter;
  const words = text.match(/[\p{L}\p{N}]\S+/gu) ?? [];
  return (!match || has(match)) && !(exclude && has(exclude)) && words.length <= maxWords;
}
