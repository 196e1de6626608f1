import { z } from 'zod';
import type { Middleware, Pipeline } from '../core/crawl.js';
import { checkSpider } from '../core/define-spider.js';
import { DownloadError, UsageError } from '../core/errors.js';
import type { Item } from '../core/events.js';
import { canonicalUrl } from '../core/fingerprint.js';
import type { Request } from '../core/request.js';
import { Response } from '../core/response.js';
import type { Spider } from '../core/spider.js';
import { show, validate } from '../core/validate.js';
import { type FetchResult, fetchOne } from '../dry-run/fetch-one.js';
import { saveFile } from '../user-files/save-file.js';
import { inScratch, type TestOptions, testOptions } from './options.js';
import { makeResponse, responseList } from './responses.js';

interface PartOptions extends TestOptions {
  /** What `crawl.fetch` gets, by URL. Any other fetch fails: nothing reaches the network. */
  responses?: Response[];
}

export interface CallbackOptions extends PartOptions {
  /** The method's name. The default is `parse`. */
  callback?: string;
}

const partOptions = testOptions.extend({ responses: responseList.optional() });

/**
 * Runs a callback on a response as a crawl would, with the spider's rules, spider middleware and schema, and with no
 * pipeline. It rejects with what the callback throws, and when an item does not fit the schema.
 */
export async function runCallback(
  spider: Spider,
  response: Response,
  options: CallbackOptions = {},
): Promise<{ items: Item[]; requests: Request[] }> {
  const { callback } = validate(partOptions.extend({ callback: z.string().optional() }), options, 'runCallback()');
  const { items, requests, dropped } = await answer(
    { ...checkSpider(spider), pipelines: [] },
    response,
    options,
    callback,
  );
  const [misfit] = dropped;
  if (misfit) throw new Error(`${callback ?? 'parse'}() gave ${show(misfit.item)}, and ${misfit.reason}`);
  return { items, requests };
}

/** Opens a pipeline, gives it the items as if they came from `response`, and closes it. It rejects with what it throws. */
export async function runPipeline(
  pipeline: Pipeline,
  items: Item | readonly Item[],
  options: PartOptions & { response?: Response } = {},
): Promise<{ items: Item[]; dropped: { item: Item; reason: string }[] }> {
  const schema = partOptions.extend({ response: responseList.element.optional() });
  const { response = makeResponse('') } = validate(schema, options, 'runPipeline()');
  const outcome = await answer({ name: 'test', pipelines: [pipeline], parse: () => [items].flat() }, response, options);
  return { items: outcome.items, dropped: outcome.dropped };
}

async function answer(spider: Spider, page: Response, options: PartOptions, callback?: string): Promise<FetchResult> {
  if (!(page instanceof Response)) {
    throw new UsageError(
      `Expected a response, and got ${show(page)}. Use makeResponse(), or await responseFromFile().`,
    );
  }
  const request = { ...page.request, callback: callback ?? page.request.callback, allowStatus: true };
  const middleware = [answerFrom([page, ...(options.responses ?? [])])];
  // Being offline also keeps the browser from starting.
  const outcome = await inScratch(options, { cache: { offline: true } }, (dryRun) =>
    fetchOne({ ...spider, middleware }, request, dryRun),
  );
  const [error = outcome.failure] = outcome.errors;
  if (error) throw error;
  return outcome;
}

function answerFrom(responses: readonly Response[]): Middleware {
  return async (request) => {
    const found = responses.find((one) => canonicalUrl(one.request.url) === canonicalUrl(request.url));
    if (!found)
      throw new DownloadError('offline', request.url, 'a test has no network. Add it to the option responses.');
    if (request.saveTo) await saveFile(request.saveTo, found.body);
    return new Response({ ...found.parts, request, ...(request.saveTo && { body: Buffer.alloc(0) }) });
  };
}
