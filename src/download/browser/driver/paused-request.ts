import type { CDPSession } from 'playwright';
import { type Headers, headersOf, type Incoming, type Replacement } from '../navigation/documents.js';
import type { Overrides } from '../navigation/hops.js';

/** The part of `Fetch.requestPaused` that we read. */
export interface PausedEvent {
  requestId: string;
  frameId: string;
  resourceType: string;
  request: { url: string; urlFragment?: string; headers: Headers };
  responseErrorReason?: string;
  responseStatusCode?: number;
  responseHeaders?: { name: string; value: string }[];
}

const CHUNK = 2 ** 20;
/** A body up to this size may cross the protocol as one message. */
const MAX_WHOLE = 16 * 2 ** 20;

const listOf = (headers: Headers): { name: string; value: string }[] =>
  Object.entries(headers).map(([name, value]) => ({ name, value }));

/** Reads and closes one of DevTools' streams. It gives nothing past `limit` bytes. */
export async function readStream(cdp: CDPSession, handle: string, limit: number): Promise<Buffer | undefined> {
  const chunks: Buffer[] = [];
  try {
    for (let size = 0; size <= limit; ) {
      const { data, base64Encoded, eof } = await cdp.send('IO.read', { handle, size: CHUNK });
      const chunk = Buffer.from(data, base64Encoded ? 'base64' : 'utf8');
      size += chunk.length;
      chunks.push(chunk);
      if (eof && size <= limit) return Buffer.concat(chunks);
    }
    return undefined;
  } finally {
    cdp.send('IO.close', { handle }).catch(() => {});
  }
}

/** A request that Chromium holds until it is told what to do, before it is sent or when its headers have come. */
export class PausedRequest {
  readonly url: string;
  readonly incoming?: Incoming;
  /** A body that was taken as a stream, and so has to be handed back. */
  #taken?: Replacement;

  constructor(
    private readonly cdp: CDPSession,
    readonly event: PausedEvent,
  ) {
    this.url = event.request.url + (event.request.urlFragment ?? '');
    const status = event.responseStatusCode;
    if (status === undefined) return;
    const headers = headersOf(event.responseHeaders);
    this.incoming = {
      url: this.url,
      status,
      headers,
      body: (limit, exact) => this.#body(status, headers, limit, exact),
    };
  }

  /** Sends it, and has it held again when its headers come. Overrides do not outlast a redirect. */
  send(overrides?: Overrides): Promise<unknown> {
    // The navigation carries its own referer, which Chromium trims from hop to hop unless it is overridden.
    const { referer: _sent, ...own } = headersOf(listOf(this.event.request.headers));
    const { referer: _asked, ...added } = overrides?.headers ?? {};
    return this.cdp.send('Fetch.continueRequest', {
      requestId: this.event.requestId,
      interceptResponse: true,
      method: overrides?.method,
      postData: overrides?.body?.toString('base64'),
      headers: Object.keys(added).length > 0 ? listOf({ ...own, ...added }) : undefined,
    });
  }

  /** Lets one of a page's own requests go, with `authorization` unless the page has given it one. */
  pass(authorization?: string): Promise<unknown> {
    const { requestId, request } = this.event;
    const headers = authorization && listOf({ authorization, ...headersOf(listOf(request.headers)) });
    return this.cdp.send('Fetch.continueRequest', { requestId, headers: headers || undefined });
  }

  /** Lets it go on, or answers it with `replacement`. */
  release(replacement = this.#taken): Promise<unknown> {
    const { requestId } = this.event;
    if (!replacement) return this.cdp.send('Fetch.continueRequest', { requestId });
    const { 'content-encoding': _coding, 'content-length': _length, ...headers } = replacement.headers;
    return this.cdp.send('Fetch.fulfillRequest', {
      requestId,
      responseCode: replacement.status,
      responsePhrase: 'OK',
      responseHeaders: listOf(headers),
      body: replacement.body.toString('base64'),
    });
  }

  /** `Aborted` leaves a tab on its page; any other reason shows an error page. */
  refuse(errorReason: 'Aborted' | 'BlockedByClient'): Promise<unknown> {
    return this.cdp.send('Fetch.failRequest', { requestId: this.event.requestId, errorReason });
  }

  async #body(status: number, headers: Headers, limit: number, exact?: boolean): Promise<Buffer | undefined> {
    const { requestId } = this.event;
    const length = headers['content-encoding'] ? Number.NaN : Number(headers['content-length']);
    // This way gives text for a text type, so it serves only to look at a page that then goes on as it came.
    if (
      !exact &&
      length <= MAX_WHOLE &&
      /html/i.test(headers['content-type'] ?? '') &&
      !headers['content-disposition']
    ) {
      const { body, base64Encoded } = await this.cdp.send('Fetch.getResponseBody', { requestId });
      return Buffer.from(body, base64Encoded ? 'base64' : 'utf8');
    }
    const { stream } = await this.cdp.send('Fetch.takeResponseBodyAsStream', { requestId });
    const body = await readStream(this.cdp, stream, limit);
    if (!body) return undefined;
    if (body.length < length) throw new Error(`the connection closed after ${body.length} of ${length} bytes`);
    this.#taken = { status, headers, body };
    return this.#taken.body;
  }
}
