import { z } from 'zod';
import type { Action } from './action.js';
import { pageFunction } from './page-function.js';
import type { UrlPattern } from './url-pattern.js';

export type Auth = { bearer: string } | { username: string; password: string };

/** The options that a request keeps as they were given. Where one is absent, the setting of that name applies. */
export interface DownloadOptions {
  /** Added to the session's cookies for this URL. */
  cookies?: Record<string, string>;
  /** Names one identity: cookies, storage, proxy and user agent. */
  session?: string;
  /** A proxy's URL. It wins over the session's. */
  proxy?: string;
  /** Sent to this URL's origin only. */
  auth?: Auth;
  /** `false` fetches it over plain HTTP, with no browser. `'auto'` does so where that gives the same result. */
  render?: boolean | 'auto';
  /** What downloads it: `'browser'`, `'http'`, or one of the spider's `handlers`. */
  handler?: string;
  /** Keeps the page's own fetches that match, as `response.captured`. */
  capture?: UrlPattern | UrlPattern[];
  /** Takes a PNG, as `response.screenshot`. */
  screenshot?: boolean | { selector?: string; fullPage?: boolean };
  /** `'reject'` turns down a consent dialog before the actions. */
  consent?: 'reject' | 'leave';
  /** `false` reads the page as soon as its actions end. */
  settle?: boolean;
  /** Leaves what is not displayed out of the response. */
  visibleOnly?: boolean;
  /** Source text that runs in each document before its own scripts. */
  initScript?: string;
  /** The spider's method that gets the live `Page` before it navigates. `false` turns the setting off. */
  prepare?: string | false;
  /** Milliseconds for one whole try, or for each of its steps. */
  timeout?: number;
  /** Bytes of body, after decompression. */
  maxSize?: number;
  /** Further tries after a download fails. */
  retries?: number;
  /** Further tries after a required action fails. */
  actionRetries?: number;
  /** After the last such try: `'error'` calls the errback, `'pass'` the callback, and `'ignore'` drops the request. */
  onActionError?: 'error' | 'pass' | 'ignore';
  /** Statuses outside 200 to 299 that still go to the callback; `true` for all. */
  allowStatus?: number[] | boolean;
  /** `false` does not follow a redirect. */
  followRedirects?: boolean;
  /** `false` leaves the HTTP cache out. */
  cache?: boolean;
}

type Method = (...args: never[]) => unknown;
type FormScalar = string | number | boolean;

export interface RequestOptions<Name extends string = string> extends Omit<DownloadOptions, 'initScript'> {
  /** The spider's method that reads the response, or its name. The default is `parse`. */
  callback?: Name | Method;
  /** The spider's method that hears of a failure, or its name. The default is `onError`. */
  errback?: Name | Method;
  /** Your own data, which comes back as `response.meta`. */
  meta?: Record<string, unknown>;
  /** Higher goes first. */
  priority?: number;
  /** `false` fetches it even if it was seen before. */
  dedupe?: boolean;
  /** The default is `GET`, or `POST` with `body`, `json` or `form`. */
  method?: string;
  headers?: Record<string, string>;
  body?: string | Uint8Array;
  /** A body to send as JSON. */
  json?: unknown;
  /** A body to send as URL-encoded fields. */
  form?: Record<string, FormScalar | FormScalar[]>;
  /** What the browser does on the page before it is read. */
  actions?: readonly Action[];
  /** A function, or source text, that runs in each document before its own scripts. `false` turns the setting off. */
  initScript?: string | (() => unknown) | false;
}

const token = z.string().regex(/^[\w!#$%&'*+.^`|~-]+$/, 'expected letters, digits and dashes');
const oneLine = z.string().regex(/^[^\r\n\0]*$/, 'expected text with no line break');
const method = z.custom<string | Method>(
  (value) => typeof value === 'string' || typeof value === 'function',
  "expected the name of one of the spider's methods",
);
const pattern = z.union([z.string(), z.instanceof(RegExp)]);
const formValue = z.union([z.string(), z.number(), z.boolean()]);

/** Timers overflow past 2^31 ms. */
export const duration = z
  .number()
  .min(0)
  .max(2 ** 31 - 1);
export const count = z.number().int().min(0);
export const positive = z.number().int().positive();
export const headerMap = z.record(token, oneLine);
export const renderMode = z.literal([true, false, 'auto']);
export const actionErrorMode = z.enum(['error', 'pass', 'ignore']);
export const statusList = z.union([z.array(z.number().int()), z.boolean()], 'expected a list of statuses, or true');
export const credentials = z.union(
  [z.strictObject({ bearer: oneLine }), z.strictObject({ username: z.string(), password: z.string() })],
  'expected { bearer } or { username, password }',
);

export const initScriptOption = z.preprocess((given) => (given === false ? '' : given), pageFunction);
export const prepareOption = z.union(
  [z.string().min(1), z.literal(false)],
  "expected the name of one of the spider's methods",
);

export const requestOptions = z
  .strictObject({
    callback: method,
    errback: method,
    meta: z.record(z.string(), z.unknown()),
    priority: z.number(),
    dedupe: z.boolean(),
    method: token,
    headers: headerMap,
    body: z.union([z.string(), z.instanceof(Uint8Array)], 'expected text or bytes; for an object, use json or form'),
    json: z.unknown(),
    form: z.record(z.string(), z.union([formValue, z.array(formValue)])),
    cookies: z.record(oneLine, oneLine),
    session: z.string().min(1),
    proxy: z.string(),
    auth: credentials,
    render: renderMode,
    handler: z.string().min(1),
    actions: z.array(z.unknown()),
    capture: z.union([pattern, z.array(pattern)], 'expected a URL pattern, or a list of them'),
    screenshot: z.union([z.boolean(), z.strictObject({ selector: z.string(), fullPage: z.boolean() }).partial()]),
    consent: z.enum(['reject', 'leave']),
    settle: z.boolean(),
    visibleOnly: z.boolean(),
    initScript: initScriptOption,
    prepare: prepareOption,
    timeout: duration.positive(),
    maxSize: count,
    retries: count,
    actionRetries: count,
    onActionError: actionErrorMode,
    allowStatus: statusList,
    followRedirects: z.boolean(),
    cache: z.boolean(),
  })
  .partial();
