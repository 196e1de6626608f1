import type { Action } from './action.js';
import type { Contract } from './contract.js';
import type { Crawl, Handler, MiddlewareEntry, Pipeline, SpiderMiddleware } from './crawl.js';
import type { Failure, Item } from './events.js';
import type { ItemSchema } from './item-schema.js';
import type { REQUEST, Request } from './request.js';
import type { Response } from './response.js';
import type { Rule } from './rule.js';
import type { SettingsInput } from './settings/schema.js';
import type { SignIn } from './sign-in.js';

type Many<Value> = Iterable<Value> | AsyncIterable<Value>;
type Output<Name extends string, Shape> =
  | Request<Name>
  | (Shape & { [REQUEST]?: never; [Symbol.iterator]?: never; [Symbol.asyncIterator]?: never; then?: never });
// biome-ignore lint/suspicious/noConfusingVoidType: a callback may return nothing
type Nothing = undefined | void;
type Outputs<Name extends string, Shape> =
  Output<Name, Shape> | Many<Output<Name, Shape> | Output<Name, Shape>[] | undefined> | Nothing;

/** Reads a response, and yields or returns requests and items. */
export type Callback<Name extends string = string, Shape = Item> = (
  response: Response<Name>,
  crawl: Crawl,
) => Outputs<Name, Shape> | Promise<Outputs<Name, Shape>>;

export type Errback<Name extends string = string, Shape = Item> = (
  failure: Failure<Name>,
  crawl: Crawl,
) => Outputs<Name, Shape> | Promise<Outputs<Name, Shape>>;

type Start<Name extends string> = Many<string | URL | Request<Name>>;

/** The keys of a spider that mean something to the crawler. Its callbacks give a `Shape`, which its schema makes a `Checked`. */
export interface Spider<Name extends string = string, Shape = Item, Checked = Item> {
  /** Names its jobs, cache and logs. */
  name: string;
  startUrls?: readonly string[];
  /** Replaces `startUrls`, and is read lazily. */
  start?(crawl: Crawl): Start<Name> | Promise<Start<Name>>;
  /** Pages outside these hosts and their subdomains are not fetched. */
  allowedDomains?: readonly string[];
  /** For the start requests. */
  actions?: readonly Action[];
  /** Keeps each session signed in. A function of this name is a method like any other. */
  signIn?: SignIn | ((...args: never[]) => unknown);
  /** Follows links to callbacks. */
  rules?: readonly Rule<Name>[];
  settings?: SettingsInput;
  /** A zod schema, or any Standard Schema. It types the items, and checks them before the pipelines. */
  schema?: ItemSchema<Shape, Checked>;
  /** What `render-crawl check` holds the callbacks to. */
  contracts?: readonly Contract<Name>[];
  /** An earlier pipeline may have added fields to what a later one gets. */
  pipelines?: readonly Pipeline<Checked & Item>[];
  /** Ways to download, by the name that a request gives as its `handler`. */
  handlers?: Readonly<Record<string, Handler>>;
  /** Wraps each download. */
  middleware?: readonly MiddlewareEntry[];
  /** Wraps what each callback yields. */
  spiderMiddleware?: readonly SpiderMiddleware[];
  /** The default callback. It yields or returns items and requests, in any mix. */
  parse?: Callback<Name, Shape>;
  /** The default errback, for a request that has failed for good. */
  onError?: Errback<Name, Shape>;
  /** Runs before the first request. */
  open?(crawl: Crawl): unknown;
  /** Runs after the feeds have closed, and before the pipelines do. */
  close?(reason: string, crawl: Crawl): unknown;
}

/** The spider's own method of that name, if it has one. */
export function methodOf(spider: Spider, name: string): ((...args: unknown[]) => unknown) | undefined {
  const member = Object.hasOwn(spider, name) ? Reflect.get(spider, name) : undefined;
  return typeof member === 'function' ? member : undefined;
}

export function methodNames(spider: Spider): string[] {
  return Object.keys(spider).filter((name) => methodOf(spider, name) && !['start', 'open', 'close'].includes(name));
}
