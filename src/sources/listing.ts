import { z } from 'zod';
import { type LinkOptions, urlFilter, urlPatterns } from '../core/link-options.js';
import { type RequestOptions, requestOptions } from '../core/request-options.js';
import { parseDate } from '../select/dates.js';
import { isWebUrl } from '../select/links.js';
import type { ReadOptions } from './open.js';
import { typedUrl } from './url-file.js';

/** Which of a source's URLs to take. The other options are those of each request. */
export interface ListingOptions<Name extends string = string>
  extends ReadOptions,
    Pick<LinkOptions, 'allow' | 'deny'>,
    RequestOptions<Name> {}

export interface DatedOptions<Name extends string = string> extends ListingOptions<Name> {
  /** Skips what is dated before this. What has no date is kept. */
  since?: Date | string;
}

export const listingOptions = requestOptions.extend({
  encoding: z.string().optional(),
  allow: urlPatterns.optional(),
  deny: urlPatterns.optional(),
});

const isoDate = z.string().refine((text) => /^\d{4}-/.test(text) && !Number.isNaN(Date.parse(text)));
export const datedOptions = listingOptions.extend({
  since: z.union([z.date(), isoDate], 'expected a Date, or text such as 2024-01-31').optional(),
});

/** A date as ISO 8601, or undefined where it cannot be told. */
export function dateOf(written: string | undefined): string | undefined {
  if (!written) return undefined;
  if (/^\d{4}(-\d\d){0,2}$/.test(written)) return written;
  try {
    return parseDate(written);
  } catch {
    return undefined;
  }
}

/** A date with no time stands for its whole day, month or year, and a time with no zone is in UTC. */
export function isSince(date: string | undefined, since: Date | string | undefined): boolean {
  return !date || !since || date.replace('Z', '') >= new Date(since).toISOString().slice(0, Math.min(19, date.length));
}

/** Splits the options into the test for an entry and those of its request. */
export function planOf<Name extends string>({
  allow,
  deny,
  since,
  encoding,
  ...options
}: DatedOptions<Name>): {
  takes(url: string, date?: string): boolean;
  options: RequestOptions<Name>;
} {
  const matches = urlFilter({ allow, deny });
  return { takes: (url, date) => isSince(date, since) && matches(url), options };
}

/** The web URL that a document means, though it be relative or lack its scheme. */
export function listedUrl(written: string | undefined, base: string): string | undefined {
  if (!written) return undefined;
  const url = (/^[^/.]+(\.[^/.]+)+\/|^www\./.test(written) && typedUrl(written)) || URL.parse(written, base)?.href;
  return isWebUrl(url) ? url : undefined;
}
