import { z } from 'zod';
import { UsageError } from './errors.js';
import { type ItemSchema, itemSchema } from './item-schema.js';
import { type Request, request } from './request.js';
import { count, duration, type RequestOptions, requestOptions } from './request-options.js';
import { suggest, validate } from './validate.js';

/** Exactly this many, or a range. */
export type Amount = number | { min?: number; max?: number };

/** A sample request, and what has to come of it. `render-crawl check` tries it. */
export interface Contract<Name extends string = string> extends RequestOptions<Name> {
  url: string;
  items?: Amount;
  requests?: Amount;
  /** Every item has these filled in. Dots reach into objects. */
  fields?: readonly string[];
  /** One record that the page shows. After a redesign, `check` finds its values, and prints their selectors. */
  example?: Record<string, unknown>;
  /** Every item fits this, as well as the spider's own schema. */
  schema?: ItemSchema<unknown>;
  status?: number | readonly number[];
  /** Milliseconds from sending the request to the response's headers. */
  maxLatency?: number;
}

const amount = z.union(
  [count, z.strictObject({ min: count, max: count }).partial()],
  'expected a number, or { min, max }',
);
const terms = {
  url: z.string('expected the URL of a sample page'),
  items: amount.optional(),
  requests: amount.optional(),
  fields: z.array(z.string().min(1)).optional(),
  example: z.record(z.string(), z.unknown(), 'expected a record, such as { name: "Oak table" }').optional(),
  schema: itemSchema.optional(),
  status: z.union([count, z.array(count).min(1)], 'expected a status, or a list of them').optional(),
  maxLatency: duration.optional(),
};

/** The contract's sample request; or the same for another `url`. */
export function sampleRequest(contract: Contract, url = contract.url): Request {
  return request(url, Object.fromEntries(Object.entries(contract).filter(([key]) => !(key in terms))));
}

/** Throws a `UsageError` that starts with `where`. `methods` are the names of the spider's. */
export function checkContract(contract: Contract, methods: readonly string[], where: string): void {
  validate(z.strictObject({ ...requestOptions.shape, ...terms }), contract, where);
  try {
    const { callback, errback } = sampleRequest(contract);
    const missing = [callback, errback].find((name) => name && !methods.includes(name));
    if (missing) throw new Error(`there is no method '${missing}'. ${suggest(missing, methods)}`);
  } catch (error) {
    throw new UsageError(`${where}: ${(error as Error).message}`);
  }
}
