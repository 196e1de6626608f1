import { createHash, randomUUID } from 'node:crypto';
import { z } from 'zod';
import { encode } from '../core/codec.js';
import type { Pipeline } from '../core/crawl.js';
import { DropItem } from '../core/errors.js';
import type { Item } from '../core/events.js';
import { formerKey, requestKey } from '../core/request-key.js';
import type { Response } from '../core/response.js';
import type { ItemContext } from '../core/runtime.js';
import { validate } from '../core/validate.js';
import { fieldOf } from '../feeds/values.js';
import { isEmptyKey } from './empty-key.js';
import { perCrawl } from './per-crawl.js';

export interface DedupePipelineOptions {
  /** The field, the fields, or a function of the item, that tell one item from another. */
  key: string | string[] | ((item: Item) => unknown);
}

const schema = z.strictObject({
  key: z.union(
    [z.string(), z.array(z.string()).min(1), z.custom<(item: Item) => unknown>((key) => typeof key === 'function')],
    'expected a field name, a list of them, or a function',
  ),
});

/**
 * Who first had a key. A claim can outlive a crash that its item did not, and then the request runs again: its first
 * item with the key has to pass a second time.
 */
interface Claim {
  request: string;
  round: number;
  run: string;
  /** The item's digest, by which a failed request that is sent again tells whether its outcome had the item. */
  item?: string;
}

/** Drops each item whose key an earlier item of the job had. An item with an empty key passes. */
export function dedupePipeline(options: DedupePipelineOptions): Pipeline {
  const { key } = validate(schema, options, 'dedupePipeline');
  const partsOf = async (item: Item): Promise<unknown[]> =>
    typeof key === 'function' ? [await key(item)] : [key].flat().map((name) => fieldOf(item, name));

  const pipeline = perCrawl('dedupe', async (runtime) => {
    const { job, spider, log } = runtime;
    const nth = spider.pipelines?.filter(({ name }) => name === 'dedupe').indexOf(pipeline) ?? 0;
    const claims = job.table<Claim | 1>(`dedupe.${nth}`);
    const run = randomUUID().slice(0, 8);
    const pages = new WeakMap<Response, { request: string; keys: Set<string> }>();
    let warned = false;

    async function isFirst(digest: string, { response, origin }: ItemContext): Promise<boolean> {
      if (!job.durable) return claims.add(digest, 1);
      const page = (response && pages.get(response)) ?? {
        request: response ? requestKey(response.request, runtime.settings) : '',
        keys: new Set<string>(),
      };
      if (response) pages.set(response, page);
      if (page.keys.has(digest)) return false;
      page.keys.add(digest);
      const ours: Claim = { request: page.request, round: runtime.round, run, item: origin?.digest };
      if (await claims.add(digest, ours)) return true;
      const isEarlierTry = async (): Promise<Claim | undefined> => {
        const claim = (await claims.get(digest)) as Claim;
        const isSame = claim.request === ours.request || claim.request === formerKey(ours.request);
        return isSame && claim.round === ours.round ? claim : undefined;
      };
      const earlier = await isEarlierTry();
      if (!earlier) return false;
      // The engine itself leaves out an item that is unchanged since it was given.
      if (earlier.item && earlier.item !== ours.item && origin?.request.given?.includes(earlier.item)) return false;
      if (response?.request.dedupe) return claims.set(digest, ours).then(() => true);
      // A request that may be sent many times is a second try only once in each run.
      return job.lock(`dedupe:${digest}`, async () => {
        if ((await isEarlierTry())?.run === run) return false;
        await claims.set(digest, ours);
        return true;
      });
    }

    return {
      async process(item, context) {
        const parts = await partsOf(item);
        if (isEmptyKey(parts)) {
          if (!warned) log.warn('An item has no value for the key of dedupePipeline. Such items are all kept.');
          warned = true;
          return item;
        }
        const digest = createHash('sha1').update(encode(parts)).digest('base64url');
        if (await isFirst(digest, context)) return item;
        throw new DropItem('duplicate');
      },
    };
  });
  return pipeline;
}
