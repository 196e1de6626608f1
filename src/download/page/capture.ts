import { isUtf8 } from 'node:buffer';
import type { Request as PageRequest, Response as PageResponse } from 'playwright';
import { REQUEST, type Request } from '../../core/request.js';
import { Response } from '../../core/response.js';
import { urlMatcher } from '../../core/url-pattern.js';
import { sharesCredentials } from '../../network/credentials.js';
import type { ActionContext } from '../../page-actions/context.js';
import { within } from '../../util/deadline.js';
import type { Listen } from './listen.js';

const MAX_CAPTURES = 10_000;

/** These belong to one connection, to the browser's cache or to the session, and would be wrong in a later request. */
const NOT_RESENT = /^(:|(host|connection|content-length|accept-encoding|cookie|if-none-match|if-modified-since)$)/;

/** The headers with which a page's fetch can be sent again. */
export const headersToResend = (asked: PageRequest): Record<string, string> =>
  Object.fromEntries(Object.entries(asked.headers()).filter(([name]) => !NOT_RESENT.test(name)));

async function responseOf(answer: PageResponse, { request: page, runtime }: ActionContext): Promise<Response> {
  const asked = answer.request();
  const empty = answer.status() === 204 || answer.status() === 205 || asked.method() === 'HEAD';
  const bytes = empty ? Buffer.alloc(0) : await answer.body();
  const { 'content-encoding': _decoded, ...headers } = answer.headers();
  const request: Request = {
    [REQUEST]: true,
    url: asked.url(),
    method: asked.method(),
    headers: headersToResend(asked),
    body: asked.postDataBuffer() ?? undefined,
    meta: page.meta,
    priority: page.priority,
    dedupe: true,
    depth: page.depth,
    referer: page.url,
    render: false,
  };
  if (page.session !== undefined) request.session = page.session;
  const isOwnAuth = page.auth && page.auth !== runtime.settings.auth && !request.headers.authorization;
  if (isOwnAuth && sharesCredentials(new URL(page.url), new URL(request.url))) request.auth = page.auth;
  // The browser hands over text already decoded, whatever charset the header still names.
  const legacy = /^text\/.*charset=(?!"?utf-?8)/i.test(headers['content-type'] ?? '') && isUtf8(bytes);
  return new Response({
    request,
    url: answer.url(),
    status: answer.status(),
    headers,
    body: legacy ? bytes.toString() : bytes,
  });
}

/** Keeps the page's own fetches that match the request's `capture`. Each call of the result gives the new ones, in order of arrival. */
export function capture(on: Listen, context: ActionContext): () => Promise<Response[]> {
  const { request, runtime } = context;
  if (!request.capture) return async () => [];
  const fits = urlMatcher(request.capture);
  const kept: Promise<Response | undefined>[] = [];
  const maxSize = request.maxSize ?? runtime.settings.maxSize;
  let room = maxSize;
  on('response', (answer) => {
    const redirects = answer.status() >= 300 && answer.status() < 400 && 'location' in answer.headers();
    const asked = answer.request();
    if (!/^(fetch|xhr)$/.test(asked.resourceType()) || redirects) return;
    if (!fits(answer.url()) && !fits(asked.redirectedFrom()?.url() ?? '')) return;
    if (kept.length >= MAX_CAPTURES || Number(answer.headers()['content-length'] ?? 0) > room || room < 0) {
      return context.warn(
        'capture.size',
        `It made over ${MAX_CAPTURES} fetches, or maxSize bytes, to capture. Narrow the pattern.`,
      );
    }
    const reading = responseOf(answer, context).then((response) => {
      room -= response.body.length;
      return response;
    });
    kept.push(reading.catch(() => undefined));
  });
  return async () => {
    const patience = Math.max(100, Math.min(runtime.settings.settle.maxRequest, context.timeToSpare()));
    const all = await Promise.all(
      kept.splice(0).map((one) => within(patience, one, () => new Error('late')).catch(() => undefined)),
    );
    room = maxSize;
    if (all.includes(undefined))
      context.warn('capture.lost', 'A fetch to capture was cut off, or its body never ended.');
    return all.flatMap((response) => response ?? []);
  };
}
