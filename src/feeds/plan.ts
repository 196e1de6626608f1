import { statSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import type { Crawl } from '../core/crawl.js';
import { UsageError } from '../core/errors.js';
import type { FeedFormat, FeedOptions } from '../core/output.js';
import { feedOptions } from '../core/settings/output.js';
import { suggest, validate } from '../core/validate.js';
import { schemeOf, shownLocation } from '../file-stores/paths.js';
import type { Format } from './format.js';
import { type FormatName, formatNamed, formats } from './formats/by-name.js';
import { ownFormat } from './formats/own.js';
import { hasBatch } from './path-template.js';

/** A feed's options, checked, with the defaults filled in. */
export interface Plan {
  /** The path, with its placeholders. */
  template: string;
  format: FormatName | FeedFormat;
  gzip: boolean;
  overwrite: boolean;
  fields?: string[];
  /** Infinite for a feed of one file. */
  batchSize: number;
  /** Standard output, a named pipe or a device: it cannot be read back. */
  piped: boolean;
}

export const loadFormat = async ({ format, fields }: Plan): Promise<Format> =>
  typeof format === 'string' ? formats[format]() : ownFormat(format, fields);

function isPipe(path: string): boolean {
  try {
    const info = statSync(path);
    return !(info.isFile() || info.isDirectory());
  } catch {
    return false;
  }
}

export function planFeed(given: FeedOptions, { settings }: Crawl): Plan {
  const options = validate(feedOptions, given, 'A feed');
  const [, bare, suffix] = (!options.format && /^(.{2,}|-):([a-z][a-z\d]*(?:\.gz)?)$/is.exec(options.path)) || [];
  const path = bare ?? options.path;
  const template = /^(stdout:?|\/dev\/stdout)$/.test(path)
    ? '-'
    : schemeOf(path) === 'file'
      ? fileURLToPath(path)
      : path;
  const shown = shownLocation(template);
  const piped = template === '-' || isPipe(template);
  const own = typeof options.format === 'object' ? options.format : undefined;
  const stated = typeof options.format === 'string' ? options.format : suffix;
  const word = stated?.replace(/\.gz$/i, '') ?? /\.(\w+)$/.exec(template.replace(/\.gz$/i, ''))?.[1];
  const format = own ?? formatNamed(word ?? (piped ? 'jsonl' : ''));
  if (!format) {
    throw new UsageError(
      `${word ? `'${word}' is not a feed format` : 'No extension names the format'}, in ${shown}. ` +
        `${word ? suggest(word, Object.keys(formats)) : `Choose from: ${Object.keys(formats).join(', ')}.`} ` +
        `To keep the name, add the format after it: ${shown}:jsonl`,
    );
  }
  const batchSize = hasBatch(template) ? (options.batchSize ?? settings.feedBatchSize) : Infinity;
  if (batchSize === undefined) {
    throw new UsageError(`${shown} is written in batches, but of no size. Add -s feedBatchSize=1000, or batchSize.`);
  }
  if (options.batchSize && !hasBatch(template)) {
    throw new UsageError(`${shown} has a batchSize, so its path needs {batch}, to tell the files apart.`);
  }
  const fields = format === 'warc' ? [] : [...new Set(options.fields ?? settings.feedFields)];
  return {
    template,
    format,
    gzip: /\.gz$/i.test(template) || /\.gz$/i.test(stated ?? ''),
    overwrite: options.overwrite ?? false,
    fields: fields.length > 0 ? fields : undefined,
    batchSize,
    piped,
  };
}
