import { z } from 'zod';
import type { Item } from '../../core/events.js';
import type { Store } from '../../core/output.js';
import type { Response } from '../../core/response.js';

const DAY = 24 * 3600_000;

/** What a `path` function knows of a file. */
export interface MediaPathContext {
  url: string;
  /** The name that the site gave to a download that an action started. */
  filename?: string;
  /** The first item that named the URL. */
  item: Item;
  response?: Response;
  /** The path that it would have had. */
  defaultPath: string;
}

/** The options that `filePipeline` and `imagePipeline` share. */
export interface MediaOptions<Context = MediaPathContext> {
  /** A folder, or an `s3://` or `ftp://` URL, or your own store. */
  store: string | Store;
  /** Milliseconds for which a stored file is not downloaded again. The default is 90 days. */
  expires?: number;
  /** Where a file goes, relative to the store. It cannot leave the store. */
  path?: (file: Context) => string;
  /** The item's field that holds the URLs. */
  urlsField?: string;
  /** The item's field that takes the results. */
  resultsField?: string;
  /** Drop an item that is left with nothing. */
  requireOne?: boolean;
}

const STORE_METHODS = ['put', 'read', 'stat', 'delete', 'list', 'close'];

function isStore(value: unknown): boolean {
  if (typeof value === 'string') return value !== '';
  const store = Object(value);
  return typeof store.location === 'string' && STORE_METHODS.every((name) => typeof store[name] === 'function');
}

/** The zod fields of `MediaOptions`, to spread into a pipeline's own schema. */
export const mediaOptions = <Context = MediaPathContext>(urlsField: string, resultsField: string) => ({
  store: z.custom<string | Store>(
    isStore,
    `expected a folder, a URL, or a store with location, ${STORE_METHODS.join(', ')}`,
  ),
  expires: z.union([z.number().min(0), z.literal(Infinity)]).default(90 * DAY),
  path: z.custom<(file: Context) => string>((value) => typeof value === 'function', 'expected a function').optional(),
  urlsField: z.string().min(1).default(urlsField),
  resultsField: z.string().min(1).default(resultsField),
  requireOne: z.boolean().default(false),
});
