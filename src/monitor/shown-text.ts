import { redactUrl } from '../core/errors.js';
import { printable } from '../util/terminal-text.js';

/** A page's text or a URL, masked and cut for a person to read. */
export const shownText = (text: string, length: number): string =>
  printable(redactUrl(text.slice(0, 4096)).slice(0, length));
