import { hash } from 'node:crypto';
import { DropItem, UsageError } from '../../core/errors.js';
import type { Item } from '../../core/events.js';
import type { Response } from '../../core/response.js';
import { show } from '../../core/validate.js';

/** One entry of an item's list of URLs, with whatever else it carried, such as `alt`. */
export type MediaSource = Item & { url: string };

/** A file that the page has downloaded already, as an action's `value` holds it. */
export const isDownload = (source: Item): source is MediaSource & { body: Uint8Array; filename?: string } =>
  source.body instanceof Uint8Array;

/** What tells one file from another. A download's URL does not: a blob's is random, and an export's is the same for all. */
export const identityOf = (source: MediaSource): string =>
  isDownload(source) ? `download:${hash('sha256', source.body)}/${source.filename ?? ''}` : source.url;

/**
 * The URLs in an item's field: absolute, with no fragment, each once and in order. The field holds text, URLs or
 * objects with a `url`, alone or in a list. Text that is no URL is kept as it is, for `fetchMedia` to refuse.
 */
export function mediaSources(item: Item, field: string, response?: Response): MediaSource[] {
  const value = item[field] ?? [];
  const sources = new Map<string, MediaSource>();
  const entries = typeof value === 'object' && Symbol.iterator in value ? [...value] : [value];
  // A click that starts several downloads has the later ones in `more`.
  for (const entry of entries.flatMap((one) =>
    one && isDownload(one) && Array.isArray(one.more) ? [one, ...one.more] : [one],
  )) {
    const source = typeof entry === 'object' && entry !== null && 'url' in entry ? entry : { url: entry };
    if (source.url === undefined || source.url === null) continue;
    if (typeof source.url !== 'string' && !(source.url instanceof URL)) {
      throw new UsageError(
        `item.${field} holds ${show(entry)}. It takes URLs, or objects with a url; for a selection, call getAll().`,
      );
    }
    const text = String(source.url).trim();
    const found = { ...source, url: absolute(text, response) };
    const identity = identityOf(found);
    if (text && !sources.has(identity)) sources.set(identity, found);
  }
  return [...sources.values()];
}

function absolute(text: string, response?: Response): string {
  if (/^data:/i.test(text)) return text;
  try {
    // Only a relative URL pays for finding the page's <base>.
    return (URL.parse(text)?.href ?? response?.urljoin(text) ?? text).replace(/#.*/s, '');
  } catch {
    return text;
  }
}

/** The item with its results. With `requireOne` and no results it is dropped, and counted as `reason`. */
export function withResults(
  item: Item,
  results: readonly unknown[],
  { resultsField, requireOne }: { resultsField: string; requireOne: boolean },
  reason: string,
): Item {
  if (requireOne && results.length === 0) throw new DropItem(reason);
  return { ...item, [resultsField]: results };
}
