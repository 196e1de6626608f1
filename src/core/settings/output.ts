import { z } from 'zod';
import type { FeedFormat } from '../output.js';
import { positive } from '../request-options.js';

const fields = z.union(
  [z.array(z.string()), z.string().transform((list) => list.split(',').map((name) => name.trim()))],
  'expected a list of field names',
);

function isFormat(value: unknown): boolean {
  const { name, layout, open } = Object(value);
  return typeof value === 'string' || (typeof name === 'string' && typeof (layout ?? open) === 'function');
}

export const feedOptions = z.strictObject({
  path: z.string().min(1),
  format: z
    .custom<string | FeedFormat>(isFormat, "expected a format's name, or { name } with layout() or open()")
    .optional(),
  overwrite: z.boolean().optional(),
  fields: fields.optional(),
  batchSize: positive.optional(),
});

export const outputSettings = {
  feeds: z
    .preprocess(
      (value: string | (string | z.input<typeof feedOptions>)[]) =>
        [value].flat().map((feed) => (typeof feed === 'string' ? { path: feed } : feed)),
      z.array(feedOptions),
    )
    .default([])
    .describe('Where items go when no `-o`, `-O` or `output` is given: paths, or objects with a `path`.'),
  feedFields: fields.optional().describe('The fields that feeds write, in order, unless a feed names its own.'),
  feedBatchSize: positive.optional().describe('Items in each file of a feed whose path has `{batch}`.'),
};
