import type { FormOptions } from '../select/forms.js';
import { hrefsOf, type Link, linkPolicy } from '../select/links.js';
import type { Page } from '../select/page.js';
import { Selection } from '../select/selection.js';
import { hasSetUp, type Request, request, requestWatcher } from './request.js';
import type { RequestOptions } from './request-options.js';

/** A URL, which may be relative; a link; or a selection of a link or of its `href`. */
export type FollowTarget = string | URL | Link | Selection;

export interface SubmitOptions<Name extends string = string>
  extends FormOptions,
    Omit<RequestOptions<Name>, 'form' | 'json' | 'body'> {}

/** Where a link leads, and its own referrer policy. `url` is absent if the link is not a URL. */
export interface Destination {
  url: string | undefined;
  refererPolicy?: string;
}

/** The page that a request is made from. */
export interface Referrer {
  request: Request;
  url: string;
  policy: string | undefined;
  sessionStorage?: string;
}

export function destinationsOf(page: Page, target: FollowTarget | null | undefined): Destination[] {
  if (target instanceof Selection) {
    return hrefsOf(target.page, target.matches).map(({ href, element }) => ({
      url: target.page.resolve(href),
      refererPolicy: linkPolicy(element),
    }));
  }
  if (typeof target === 'string' || target instanceof URL) return [{ url: page.resolve(String(target)) }];
  return typeof target?.url === 'string'
    ? [{ url: page.resolve(target.url), refererPolicy: target.refererPolicy }]
    : [];
}

const originOf = (url: string): string | undefined => URL.parse(url)?.origin;
const schemeOf = (url: string): string | undefined => URL.parse(url)?.protocol.replace('https', 'http');

/** The requests for some links of one page. They keep its session, its way of fetching and, on its origin, its `auth`. */
export function requestsFrom<Name extends string>(
  from: Referrer,
  destinations: (Destination & { url: string })[],
  options?: RequestOptions<Name>,
): Request<Name>[] {
  const [first] = destinations;
  if (!first) return [];
  const { session, render, handler, auth, url: parentUrl } = from.request;
  // The options are checked once, and the other requests are copies of the first.
  const model = request(first.url, options);
  if (session !== undefined) model.session ??= session;
  const needsBrowser = model.actions?.length || model.capture || model.screenshot || hasSetUp(model);
  const inherits = render !== undefined && model.render === undefined && !needsBrowser;
  if (inherits) model.render = render;
  model.referer = from.url;
  if (from.sessionStorage && (model.session ?? 'default') === (session ?? 'default')) {
    model.sessionStorage = from.sessionStorage;
    if (from.request.signIns) model.signIns = from.request.signIns;
  }

  const copies = destinations.map((_destination, index) =>
    index === 0 ? model : { ...model, headers: { ...model.headers }, meta: { ...model.meta } },
  );
  destinations.forEach(({ url, refererPolicy }, index) => {
    const made = copies[index] as Request<Name>;
    const policy = refererPolicy ?? from.policy;
    made.url = url;
    // A page must not steer a handler to another kind of URL, such as a local file's.
    if (inherits && handler && schemeOf(url) === schemeOf(parentUrl)) made.handler = handler;
    if (policy) made.refererPolicy = policy;
    if (auth && originOf(url) === originOf(parentUrl)) made.auth ??= auth;
    if (index > 0) requestWatcher.getStore()?.(made);
  });
  return copies;
}
