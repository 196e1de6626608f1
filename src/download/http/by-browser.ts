import { REQUEST, type Request } from '../../core/request.js';
import type { Response } from '../../core/response.js';
import type { Exchange } from './exchange.js';
import type { Hop } from './redirect.js';

/** Has the browser fetch a request's bytes, and render nothing. */
export type FetchBytes = (request: Request) => Promise<Response>;

/** Sends one hop of `request` through the browser, which adds the session's cookies itself. */
export function sendByBrowser(fetchBytes: FetchBytes, request: Request, hop: Hop, exchange: Exchange): void {
  const { session, proxy, timeout, maxSize } = request;
  const { url, method, headers, body } = hop;
  const flow = { pause() {}, resume() {}, abort() {} };
  fetchBytes({
    [REQUEST]: true,
    ...{ url: url.href, method, headers, body, session, proxy, timeout, maxSize },
    ...{ followRedirects: false, meta: {}, priority: 0, dedupe: false, depth: 0 },
  })
    .then((response) => {
      if (exchange.aborted) return;
      // The body is whole and decoded, and the browser has stored the cookies.
      const {
        'content-encoding': _coding,
        'content-length': _length,
        'set-cookie': _cookies,
        ...rest
      } = response.headers;
      exchange.onResponseStart(flow, response.status, rest);
      if (response.body.length > 0) exchange.onResponseData(flow, response.body);
      exchange.onResponseEnd();
    })
    .catch((error) => exchange.abort(error));
}
