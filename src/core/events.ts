import type { Request } from './request.js';
import type { Response } from './response.js';

// biome-ignore lint/suspicious/noExplicitAny: `any` is what lets a user's own interface stand as an item
export type Item = Record<string, any>;

/** A request that has failed for good. */
export interface Failure<Name extends string = string> {
  request: Request<Name>;
  error: Error;
  response?: Response<Name>;
  /** The files that show what the page was like. */
  evidence?: { folder: string; screenshot?: string };
  /** @internal Only a try has failed. Its evidence is held in case no later one gets as far. */
  pending?: boolean;
}

/** What `crawl.on` can listen to. */
export interface CrawlEvents {
  open: Record<string, never>;
  /** A page's try begins. */
  request: { request: Request };
  /** A page's response, before its callback. */
  response: { response: Response };
  retry: { request: Request; reason: string };
  ignored: { request: Request; reason: string };
  failure: Failure;
  /** An item has passed the pipelines and is committed. */
  item: { item: Item; response?: Response };
  itemDropped: { item: Item; reason: string };
  /** An image was judged. `preview` makes a small JPEG of it, while the handler runs. */
  image: {
    url: string;
    kept: boolean;
    label?: string;
    score?: number;
    reason?: string;
    preview?: () => Promise<Buffer>;
  };
  pause: Record<string, never>;
  resume: Record<string, never>;
  /** Feeds and pipelines are closed. The crawl waits a short while for a handler's promise. */
  close: { reason: string };
}
