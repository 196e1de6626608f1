import { z } from 'zod';
import type { Item } from '../../core/events.js';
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
  /** A folder, or an `s3://` or `ftp://` URL. */
  store: string;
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

/** The zod fields of `MediaOptions`, to spread into a pipeline's own schema. */
export const mediaOptions = <Context = MediaPathContext>(urlsField: string, resultsField: string) => ({
  store: z.string().min(1),
  expires: z.union([z.number().min(0), z.literal(Infinity)]).default(90 * DAY),
  path: z.custom<(file: Context) => string>((value) => typeof value === 'function', 'expected a function').optional(),
  urlsField: z.string().min(1).default(urlsField),
  resultsField: z.string().min(1).default(resultsField),
  requireOne: z.boolean().default(false),
});
