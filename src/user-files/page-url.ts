import { UsageError } from '../core/errors.js';
import { typedUrl } from '../sources/url-file.js';

/** A URL that was typed on the command line, with or without its scheme. */
export function pageUrl(given: string): string {
  const url = typedUrl(given);
  if (url) return url;
  throw new UsageError(`'${given}' is not a web address. Give one such as https://example.com/.`);
}
