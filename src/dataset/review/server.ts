import { z } from 'zod';
import type { Store } from '../../core/output.js';
import { validate } from '../../core/validate.js';
import { type Call, readJson, send, sendJson, sendPage, serveLocally } from '../../network/local-server.js';
import { asSeen } from '../../vision/image-input.js';
import { Dataset } from '../dataset.js';
import { imagePath } from '../format.js';
import { readBytes } from '../read.js';
import { writeReport } from '../report/write.js';
import { type Summary, VIEWS } from './api.js';
import { Review, type ReviewOptions } from './review.js';
import { style } from './style.js';

const SIZES = { small: { side: 240, fit: 'cover' }, large: { side: 1600, fit: 'inside' } } as const;

const listing = z.object({
  view: z.enum(VIEWS).default('undecided'),
  label: z.string().default(''),
  offset: z.coerce.number().int().min(0).default(0),
});
const choice = z.strictObject({ id: z.string(), keep: z.boolean(), label: z.string().max(200).nullish() });
const decision = z.strictObject({ choices: z.array(choice).min(1) });
const undoing = z.strictObject({ batch: z.string().optional() });

export interface ReviewApp {
  url: string;
  /** Stops serving, and leaves the store's rows and report up to date. */
  close(): Promise<Summary>;
}

/** Serves the review app for a store on loopback. */
export async function serveReview(store: Store, options: ReviewOptions & { port?: number }): Promise<ReviewApp> {
  const dataset = await Dataset.open(store);
  const review = new Review(dataset, options);
  const start = async () => {
    await review.rerank();
    const postPaths = ['/api/decide', '/api/undo'];
    return serveLocally({ name: 'review', port: options.port, postPaths, route: (call) => route(review, call) });
  };
  const { server, url } = await start().catch(async (error) => {
    await dataset.close();
    throw error;
  });
  return {
    url,
    async close() {
      server.close().closeAllConnections();
      await review.close().finally(() => dataset.close());
      if (dataset.manifest.options?.report !== false) await writeReport(store);
      return review.summary();
    },
  };
}

async function route(review: Review, { url, request, response }: Call): Promise<void> {
  switch (url.pathname) {
    case '/':
      return sendPage(response, { name: 'review', style, noscript: 'The review needs JavaScript.' });
    case '/api/list': {
      const { view, label, offset } = validate(listing, Object.fromEntries(url.searchParams), 'The listing');
      return sendJson(response, 200, await review.list(view, label, offset));
    }
    case '/api/cards':
      return sendJson(response, 200, await review.cards(url.searchParams.get('ids')?.split(',') ?? []));
    case '/api/decide': {
      const body = await readJson(request, '{"choices": [{"id": "…", "keep": true, "label": "dog"}]}');
      return sendJson(response, 200, await review.decide(validate(decision, body, 'The decision').choices));
    }
    case '/api/undo':
      return sendJson(response, 200, await review.undo(validate(undoing, await readJson(request, '{}'), 'Undo').batch));
  }
  const [, size, id = ''] = /^\/images\/(small|large)\/(\w+)$/.exec(url.pathname) ?? [];
  const image = await readImage(review.dataset, id);
  if (!image) return sendJson(response, 404, { error: 'There is nothing here.' });
  // Whatever the file holds, the browser gets a JPEG of ours.
  const { side, fit } = SIZES[size as keyof typeof SIZES];
  const jpeg = await asSeen(image)
    .resize(side, side, { fit, withoutEnlargement: true })
    .jpeg({ quality: 88 })
    .toBuffer();
  response.setHeader('cache-control', 'private, max-age=600');
  send(response, 200, 'image/jpeg', jpeg);
}

async function readImage(dataset: Dataset, id: string): Promise<Buffer | undefined> {
  const row = dataset.get(id);
  const path = row && imagePath(row);
  if (!path) return undefined;
  // A decision may have moved the file meanwhile.
  return (await readBytes(dataset.store, path)) ?? (dataset.get(id) === row ? undefined : readImage(dataset, id));
}
