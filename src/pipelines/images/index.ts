import { z } from 'zod';
import type { Crawl, Pipeline } from '../../core/crawl.js';
import { UsageError } from '../../core/errors.js';
import { runtimeOf } from '../../core/runtime.js';
import { validate } from '../../core/validate.js';
import { ruleShape } from '../../vision/options.js';
import { mediaSources, withResults } from '../media/item.js';
import type { Collection, Use } from './collection.js';
import { type ImagePipelineOptions, imageOptions } from './options.js';

export type ImageRules = Pick<ImagePipelineOptions, keyof typeof ruleShape>;

export interface ImagePipeline extends Pipeline {
  /** Changes labels and thresholds for the images that are still to be judged. What is left out stays as it is. */
  setRules(rules: ImageRules): Promise<void>;
}

/** Downloads `item.imageUrls`, stores the images that pass as a dataset, and lists them in `item.images`. */
export const imagePipeline = (options: ImagePipelineOptions): ImagePipeline => imagePipelineFor({}, options);

/** `imagePipeline`, for our own commands. */
export function imagePipelineFor(use: Use, given: ImagePipelineOptions): ImagePipeline {
  let options = validate(imageOptions, given, 'imagePipeline');
  const collections = new Map<Crawl, Collection>();
  const checked = (rules: unknown) => validate(z.strictObject(ruleShape), rules, 'The image rules');

  return {
    name: 'images',

    async open(crawl) {
      const { Collection } = await import('./collection.js');
      const collection = await Collection.open(options, runtimeOf(crawl), use);
      collections.set(crawl, collection);
      runtimeOf(crawl).wantsImages = true;
      runtimeOf(crawl).controls.set('images', {
        read: () => collection.rules.current,
        write: (rules) => collection.rules.change(checked(rules)),
      });
    },

    async process(item, { response, crawl }) {
      const collection = collections.get(crawl);
      if (!collection) throw new UsageError('imagePipeline got an item before open(crawl), or after close(crawl).');
      const images = await collection.gather(mediaSources(item, options.urlsField, response), item, response);
      const untouched = item[options.urlsField] === undefined && !options.requireOne;
      return untouched ? item : withResults(item, images, options, 'noImages');
    },

    async close(crawl) {
      const collection = collections.get(crawl);
      collections.delete(crawl);
      await collection?.close();
    },

    async setRules(rules) {
      const changes = checked(rules);
      if (collections.size === 0) options = { ...options, ...changes };
      for (const collection of collections.values()) await collection.rules.change(changes);
    },
  };
}
