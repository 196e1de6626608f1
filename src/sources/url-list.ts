import type { Crawl } from '../core/crawl.js';
import type { Request } from '../core/request.js';
import { validate } from '../core/validate.js';
import { type ListingOptions, listingOptions, planOf } from './listing.js';
import { readSource, requestFor, type Source } from './open.js';
import { urlRows } from './url-file.js';

/** A request for each URL of a list in text, CSV, JSON or Parquet. A row's other columns are its `meta`. */
export function fromUrlList<const Name extends string = never>(
  source: Source,
  crawl: Crawl,
  given: ListingOptions<Name> = {},
): AsyncIterable<Request<Name>> {
  validate(listingOptions, given, 'fromUrlList()');
  const { takes, options } = planOf(given);
  return readSource(source, { crawl, encoding: given.encoding, takesParquet: true }, async function* (opened) {
    for await (const { url, fields } of urlRows(opened, true)) {
      if (takes(url)) yield requestFor(opened, url, fields, options);
    }
  });
}
