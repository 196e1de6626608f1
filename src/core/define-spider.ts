import type { Page } from 'playwright';
import { z } from 'zod';
import { checkActions } from './action-check.js';
import { checkContract } from './contract.js';
import type { Crawl } from './crawl.js';
import { UsageError } from './errors.js';
import type { Failure, Item } from './events.js';
import { type ItemSchema, itemSchema } from './item-schema.js';
import type { CustomAction } from './page-method.js';
import { request } from './request.js';
import { checkSignIn, type SignIn, signInOf } from './sign-in.js';
import { type Callback, methodNames, type Spider } from './spider.js';
import { nearest, show, validate } from './validate.js';

/**
 * A method whose first parameter is not a response, and so has a type written on it. The second signature is there
 * because TypeScript then finds no parameter types here, and takes those of `Callback` for a method that has none.
 */
interface Takes<Input, Context = Crawl> {
  (input: Input, context: Context): unknown;
  <Unused>(input: Input, context: Context, unused?: Unused): unknown;
}

type Data = string | number | boolean | null | undefined | RegExp | (object & { call?: never });

type Definition<Key extends string, Shape, Checked> = {
  [K in Key]: K extends Exclude<keyof Spider, 'signIn'>
    ? Spider<NoInfer<Exclude<Key, NotCallbacks>>, NoInfer<Shape>, NoInfer<Checked>>[K]
    :
        | Callback<NoInfer<Exclude<Key, NotCallbacks>>, NoInfer<Shape>>
        | Takes<Page>
        | Takes<Page, Parameters<CustomAction>[1]>
        | Takes<Failure>
        | (K extends 'signIn' ? SignIn | undefined : Data);
};
/** The item that a crawl gives: the schema's, with any field that a pipeline may add. */
type Delivered<Key, Checked> = unknown extends Checked ? Item : 'pipelines' extends Key ? Checked & Item : Checked;
type NotCallbacks = Exclude<keyof Spider, 'parse' | 'onError' | 'signIn'>;

const method = z.custom((value) => typeof value === 'function', 'expected a function');
const middlewareEntry = z.union(
  [
    method,
    z.strictObject({ use: method, before: z.string() }),
    z.strictObject({ use: method, after: z.string() }),
    z.strictObject({ off: z.string() }),
  ],
  'expected a function, { use, before }, { use, after } or { off }',
);
const pipeline = z.custom(
  (value) => typeof Object(value).name === 'string' && typeof Object(value).process === 'function',
  'expected a pipeline, which has a name and process(). If it is a factory, call it',
);

const shape = {
  name: z.string('give the spider a name').min(1),
  startUrls: z.array(z.string()).optional(),
  start: method.optional(),
  allowedDomains: z.array(z.string()).optional(),
  actions: z.array(z.unknown()).optional(),
  signIn: z.unknown().optional(),
  rules: z.array(z.unknown()).optional(),
  settings: z.record(z.string(), z.unknown()).optional(),
  schema: itemSchema.optional(),
  contracts: z.array(z.unknown()).optional(),
  pipelines: z.array(pipeline).optional(),
  handlers: z
    .record(z.string(), method)
    .refine((all) => !('browser' in all || 'http' in all), "'browser' and 'http' are built in. Give yours another name")
    .optional(),
  middleware: z.array(middlewareEntry).optional(),
  spiderMiddleware: z.array(method).optional(),
  parse: method.optional(),
  onError: method.optional(),
  open: method.optional(),
  close: method.optional(),
} satisfies Record<keyof Spider, z.ZodType>;

/** What people who know Scrapy write. */
const aliases: Record<string, string> = { custom_settings: 'settings', start_requests: 'start', closed: 'close' };

/** Checks a spider, and types its methods: a callback's name has to be one of them, and an item has to fit `schema`. */
export function defineSpider<Key extends string, Shape = Item, Checked = Item>(
  spider: { name: string; schema?: ItemSchema<Shape, Checked> } & Definition<Key, Shape, Checked>,
): Spider<string, Item, Delivered<Key, Checked>> {
  return checkSpider(spider) as Spider<string, Item, Delivered<Key, Checked>>;
}

export function checkSpider(value: unknown): Spider {
  if (typeof value !== 'object' || value === null) {
    throw new UsageError(
      `Expected a spider, and got ${show(value)}. Make one with defineSpider({ name, startUrls, parse }).`,
    );
  }
  const spider = value as Spider;
  const where = typeof spider.name === 'string' ? `The spider '${spider.name}'` : 'The spider';
  for (const [key, member] of Object.entries(spider)) {
    if (key in shape) continue;
    // Any other key is the spider's own method or data. Only data is compared loosely: `parse2` is a fine method.
    const guess = typeof member === 'function' || key.length < 6 ? undefined : nearest(key, Object.keys(shape));
    const meant = aliases[key] ?? guess;
    if (meant && !(meant in spider))
      throw new UsageError(`${where} has the unknown key '${key}'. Did you mean '${meant}'?`);
  }
  validate(z.looseObject(shape), spider, where);
  for (const url of spider.startUrls ?? []) {
    try {
      request(url);
    } catch (error) {
      throw new UsageError(`${where}, in startUrls: ${(error as Error).message}`);
    }
  }
  for (const [index, contract] of (spider.contracts ?? []).entries()) {
    checkContract(contract, methodNames(spider), `${where}, contract ${index + 1}`);
  }
  if (spider.actions) spider.actions = checkActions(spider.actions, where);
  const signIn = signInOf(spider);
  if (signIn !== undefined) spider.signIn = checkSignIn(signIn, `${where}, in signIn`);
  return spider;
}
