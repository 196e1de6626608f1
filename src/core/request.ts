import { AsyncLocalStorage } from 'node:async_hooks';
import type { z } from 'zod';
import { MAX_URL_LENGTH } from '../select/links.js';
import type { Action, ActionResult } from './action.js';
import { checkActions } from './action-check.js';
import { assertStorable, decode, encode } from './codec.js';
import { UsageError } from './errors.js';
import { type DownloadOptions, type RequestOptions, requestOptions } from './request-options.js';
import { SENDING, type Sending } from './sending.js';
import { show, validate } from './validate.js';

/** Tells a request from an item. It is an enumerable key, so `{ ...request }` is a request too. */
export const REQUEST: unique symbol = Symbol.for('render-crawl.request');

/** @internal How far a try got: the action that failed, and the step of it. */
export interface ActionProgress {
  index: number;
  step?: number;
}

/** @internal A try that ended at a failed action. */
export interface FailedTry extends ActionProgress {
  url: string;
  message: string;
  results: ActionResult[];
  evidence?: { folder: string; screenshot?: string };
}

/** What to fetch, how, and which of the spider's methods reads the response. Plain data. */
export interface Request<Name extends string = string> extends DownloadOptions {
  readonly [REQUEST]: true;
  /** @internal The try that is under way. */
  [SENDING]?: Sending;
  url: string;
  method: string;
  /** Names are in lower case. */
  headers: Record<string, string>;
  body?: Buffer;
  callback?: Name;
  errback?: Name;
  // biome-ignore lint/suspicious/noExplicitAny: what a spider puts in, it reads back without a cast
  meta: Record<string, any>;
  priority: number;
  dedupe: boolean;
  actions?: Action[];
  /** Links followed from a start request. */
  depth: number;
  /** The page that led here. */
  referer?: string;
  /** @internal That page's referrer policy, where it stated one. */
  refererPolicy?: string;
  /** @internal The key, in the job, of the `sessionStorage` that that page left in its tab. */
  sessionStorage?: string;
  /** @internal How often its session had signed in when that `sessionStorage` began. */
  signIns?: number;
  /** @internal Once the page is read, its context's IndexedDB is saved into the session. */
  keepDatabases?: boolean;
  /** @internal A plain fetch by `render: 'auto'`. If it comes back as a request, the browser gets the page. */
  tentative?: boolean;
  /** @internal How it entered the queue, which middleware and retries do not change. */
  queuedAs?: { variant: string; dedupe: boolean };
  /** @internal The earlier try that got furthest through the actions. */
  furthest?: FailedTry;
  /** @internal Earlier tries, by what ended them. Only `download` and `action` count against a limit. */
  tries?: { download?: number; action?: number; browser?: number; outage?: number };
  /** @internal It is not sent before this time, in milliseconds since the epoch. */
  notBefore?: number;
  /** @internal What it is for. Only pages are held to `allowedDomains` and counted as pages. */
  purpose?: 'page' | 'media' | 'source' | 'robots' | 'signIn';
  /** @internal A file that takes a plain response's decoded body, in the place of `response.body`. */
  saveTo?: string;
  /** @internal Digests of the items that an earlier run of this request gave, which are not to be given again. */
  given?: string[];
  /** @internal Which step of its `paginate` or `clickEach` is asked for. In the queue: the step that it goes on at. */
  step?: number;
}

/** While a callback runs inside it, this is told of each request that the callback makes. */
export const requestWatcher = new AsyncLocalStorage<(made: Request) => void>();

/** Makes a request for an absolute URL. */
export function request<const Name extends string = never>(
  url: string | URL,
  options?: RequestOptions<Name>,
): Request<Name> {
  const href = absolute(url);
  const where = `The request for ${href.slice(0, 200).replace(/\/\/[^/]*@/, '//')}`;
  const checked: z.output<typeof requestOptions> =
    options === undefined ? {} : validate(requestOptions, options, where);
  const { callback, errback, json, form, body, headers, method, actions, ...rest } = checked;
  const content = contentOf({ json, form, body }, where);
  if (rest.meta) assertStorable(rest.meta, `${where}: meta`);
  const made: Request<Name> = {
    ...rest,
    [REQUEST]: true,
    url: href,
    method: method?.toUpperCase() ?? (content ? 'POST' : 'GET'),
    headers: content?.type ? { 'content-type': content.type } : {},
    meta: rest.meta ?? {},
    priority: rest.priority ?? 0,
    dedupe: rest.dedupe ?? true,
    depth: 0,
  };
  for (const [name, value] of Object.entries(headers ?? {})) made.headers[name.toLowerCase()] = value;
  if (content) made.body = content.body;
  if (callback) made.callback = nameOf(callback) as Name;
  if (errback) made.errback = nameOf(errback) as Name;
  if (actions) made.actions = checkActions(actions, where);
  if (made.handler) {
    const render = made.handler === 'browser';
    if ((made.render ?? render) !== render || (!render && (made.actions?.length || hasSetUp(made)))) {
      throw new UsageError(
        `${where} has handler: '${made.handler}', which its render, actions, initScript or prepare contradicts. ` +
          'Drop one or the other.',
      );
    }
    made.render = render;
  }
  if (made.render === false && made.actions?.length) {
    throw new UsageError(`${where} has actions and render: false. Actions need the browser: drop one of the two.`);
  }
  if (made.render === false && hasSetUp(made)) {
    throw new UsageError(
      `${where} has render: false, and initScript and prepare need the browser. Drop one or the other.`,
    );
  }
  requestWatcher.getStore()?.(made);
  return made;
}

export function isRequest(value: unknown): value is Request {
  return typeof value === 'object' && value !== null && REQUEST in value;
}

/** A copy with none of what its tries have left on it. */
export function untried(request: Request): Request {
  return { ...request, tries: undefined, notBefore: undefined, furthest: undefined };
}

/** Whether code is to run before the page's own. */
export const hasSetUp = ({ initScript, prepare }: DownloadOptions): boolean => Boolean(initScript || prepare);

/** The spider's own handler that the request names, if it names one. */
export const ownHandler = ({ handler }: DownloadOptions): string | undefined =>
  handler === 'browser' || handler === 'http' ? undefined : handler;

export const isPage = (request: Request): boolean => (request.purpose ?? 'page') === 'page';

/** Whether the request, or else the settings, let a response go to its callback though `status` is no success. */
export function allowsStatus(
  request: Request,
  settings: Pick<DownloadOptions, 'allowStatus'>,
  status: number,
): boolean {
  const allowed = request.allowStatus ?? settings.allowStatus;
  return Array.isArray(allowed) ? allowed.includes(status) : allowed === true;
}

export const encodeRequest: (request: Request) => string = encode;

export function decodeRequest(text: string): Request {
  return Object.assign(decode<Request>(text), { [REQUEST]: true });
}

const nameOf = (method: string | { name: string }): string =>
  typeof method === 'string' ? method : method.name.replace(/^bound /, '') || '(anonymous)';

function absolute(url: string | URL): string {
  if (String(url).length > MAX_URL_LENGTH) {
    throw new UsageError(`${show(url)} is longer than ${MAX_URL_LENGTH} characters. Send long data as a body.`);
  }
  const parsed = URL.parse(url);
  // "localhost:3000" parses, as the scheme "localhost".
  if (parsed && !/^[\w.-]+:\d+(\/|$)/.test(parsed.href)) return parsed.href;
  throw new UsageError(
    `${show(url)} is not an absolute URL. Start it with https:// or http://; ` +
      'for a link on a page, use response.follow(href).',
  );
}

function contentOf(
  { json, form, body }: Pick<RequestOptions, 'json' | 'form' | 'body'>,
  where: string,
): { body: Buffer; type?: string } | undefined {
  if ([json, form, body].filter((part) => part !== undefined).length > 1) {
    throw new UsageError(`${where} has more than one of json, form and body. Keep one.`);
  }
  if (json !== undefined) return { body: Buffer.from(JSON.stringify(json)), type: 'application/json' };
  if (form) {
    const pairs = Object.entries(form).flatMap(([name, value]) => [value].flat().map((one) => [name, String(one)]));
    return { body: Buffer.from(String(new URLSearchParams(pairs))), type: 'application/x-www-form-urlencoded' };
  }
  return body === undefined ? undefined : { body: Buffer.from(body) };
}
