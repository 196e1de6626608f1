import { redactUrl } from '../../core/errors.js';
import type { Item } from '../../core/events.js';
import type { Response } from '../../core/response.js';
import { idOf, isKept, type RejectedRow, type Row, rejectionOf, timeAfter } from '../../dataset/format.js';
import { pageSaysNoAi, saysNoAi } from '../../select/images/terms.js';
import type { FoundImage } from '../../select/images.js';
import type { MediaSource } from '../media/item.js';

/** An image that an item or a stored row names. */
export interface Source extends FoundImage {
  id: string;
  /** It came from `response.images()`, not from a URL that the spider picked. */
  onPage: boolean;
  /** A `file:` URL that the user gave. One that a page gives is never read. */
  isLocal: boolean;
  columns?: Record<string, unknown>;
  item?: Item;
  response?: Response;
}

const textOf = (value: unknown): string | undefined => (typeof value === 'string' && value ? value : undefined);

export function sourcesOf(entries: MediaSource[], item: Item, response?: Response, readsFiles = false): Source[] {
  const pageOptsOut = entries.some((entry) => !entry.page) && response !== undefined && optsOut(response);
  return entries.map((entry) => ({
    url: entry.url,
    id: idOf(entry.url),
    page: textOf(entry.page) ?? (response?.url.startsWith('http') ? response.url : ''),
    alt: textOf(entry.alt),
    caption: textOf(entry.caption),
    license: textOf(entry.license),
    thumbnail: textOf(entry.thumbnail),
    fallbacks: Array.isArray(entry.fallbacks) ? entry.fallbacks.filter(textOf) : undefined,
    columns: entry.columns && typeof entry.columns === 'object' ? entry.columns : undefined,
    isLocal: readsFiles && entry.url.startsWith('file:'),
    noai: entry.noai || (pageOptsOut && !entry.page) ? true : undefined,
    onPage: Boolean(entry.page),
    item,
    response,
  }));
}

function optsOut(response: Response): boolean {
  if (saysNoAi(response.headers['x-robots-tag'])) return true;
  // Most pages are spared the parsing.
  return (
    /html/.test(response.headers['content-type'] ?? 'html') &&
    /no(image)?ai/i.test(response.text) &&
    pageSaysNoAi(response.$)
  );
}

/** Where a stored row's image came from. */
export function sourceOfRow(row: Row): Source {
  const { url, id, page_url: page, alt, caption, license, columns } = row;
  const reason = isKept(row) ? '' : row.reason;
  // A `file:` URL that a page gave has never been read.
  const isLocal = url.startsWith('file:') && row.original_bytes > 0;
  return { url, id, page, alt, caption, license, columns, onPage: reason === 'icon', isLocal };
}

const UNKNOWN = {
  ...{ reason: '', label: null, score: null, labels: [], objects: [], reviewed: false, width: 0, height: 0 },
  ...{
    top: [],
    text: '',
    model: '',
    original_bytes: 0,
    phash: '',
    signature: '',
    detail: '',
    duplicate_of: '',
    preview: '',
  },
};

/** A row with no verdict yet: where the image was found, and what its `earlier` row knew. */
export function draftRow(source: Source, rules: string, earlier?: Row): RejectedRow {
  const { url, id, page, alt, caption, license, columns = earlier?.columns } = source;
  const time = timeAfter(earlier);
  const shown = /^data:/i.test(url) ? `${/^[^;,]{0,40}/.exec(url)?.[0]};sha1,${id}` : withoutSecrets(url);
  return {
    ...(earlier ? rejectionOf(earlier, '') : { url: shown, id, ...UNKNOWN, fetched: time }),
    page_url: withoutSecrets(page) || (earlier?.page_url ?? ''),
    alt: alt ?? earlier?.alt ?? '',
    caption: caption ?? earlier?.caption ?? '',
    license: license ?? earlier?.license ?? '',
    columns,
    time,
    rules,
  };
}

/** Datasets get published. An image is known again by its row's `id`, which is of the whole URL. */
const withoutSecrets = (url: string): string => redactUrl(url.replace(/^(\w+:\/\/)[^/?#]*@/, '$1'));
