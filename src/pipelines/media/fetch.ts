import { writeFile } from 'node:fs/promises';
import type { Crawl } from '../../core/crawl.js';
import { DownloadError, GivenUp, IgnoreRequest, SignedOutError } from '../../core/errors.js';
import { REQUEST, type Request } from '../../core/request.js';
import { Response } from '../../core/response.js';
import { MAX_URL_LENGTH } from '../../select/links.js';

/** One file could not be had. `reason` is a few fixed words, to count. It never fails the item. */
export class MediaError extends Error {
  override name = 'MediaError';
  constructor(
    readonly reason: string,
    message: string = reason,
    options?: ErrorOptions,
  ) {
    super(message, options);
  }
}

/**
 * Downloads a file as its page would: with its Referer, session and proxy. `extra` is laid over the request. It
 * resolves only with a whole file, and rejects with a `MediaError` for whatever is the fault of this one URL.
 */
export async function fetchMedia(
  url: string,
  { response: page, crawl }: { response?: Response; crawl: Crawl },
  extra: Partial<Request> = {},
): Promise<Response> {
  const from = page?.request;
  const request: Request = {
    [REQUEST]: true,
    url,
    method: 'GET',
    headers: {},
    meta: {},
    priority: 0,
    dedupe: false,
    depth: from?.depth ?? 0,
    render: false,
    purpose: 'media',
    referer: page?.url,
    refererPolicy: page?.headers['referrer-policy'],
    session: from?.session,
    proxy: from?.proxy,
    auth: from?.auth && URL.parse(url)?.origin === new URL(from.url).origin ? from.auth : undefined,
    ...extra,
  };
  if (/^data:/i.test(url)) return decodeDataUrl(request, request.maxSize ?? crawl.settings.maxSize);
  if (url.length > MAX_URL_LENGTH || !/^https?:$/.test(URL.parse(url)?.protocol ?? '')) {
    throw new MediaError('url', `${url.slice(0, 200)} is not an http, https or data URL`);
  }
  const response = await crawl.fetch(request).catch((cause) => {
    if (cause instanceof IgnoreRequest)
      throw new MediaError(cause.mayPass ? 'robotsDown' : cause.reason, cause.message, { cause });
    if (cause instanceof DownloadError)
      throw new MediaError(cause.cause instanceof GivenUp ? 'outage' : cause.fault, cause.message, { cause });
    if (cause instanceof SignedOutError) throw new MediaError('signedOut', cause.message, { cause });
    throw cause;
  });
  if (response.status !== 200 && response.status !== 203) {
    throw new MediaError(`http${response.status}`, `the server answered ${response.status}`);
  }
  return response;
}

async function decodeDataUrl(request: Request, maxSize: number): Promise<Response> {
  const { url, saveTo } = request;
  const comma = url.indexOf(',');
  if (comma < 0) throw new MediaError('url', 'a data URL has no comma');
  const type = url.slice('data:'.length, comma).trim();
  const bytes = Buffer.from(url.slice(comma + 1))
    .toString('latin1')
    .replace(/%([\da-f]{2})/gi, (_escape, hex) => String.fromCharCode(Number.parseInt(hex, 16)));
  const body = Buffer.from(bytes, /;\s*base64$/i.test(type) ? 'base64' : 'latin1');
  if (maxSize > 0 && body.length > maxSize) throw new MediaError('size', `a data URL holds over ${maxSize} bytes`);
  if (saveTo) await writeFile(saveTo, body);
  const headers = { 'content-type': type.replace(/;\s*base64$/i, '') || 'text/plain' };
  return new Response({ request, url, status: 200, headers, body: saveTo ? Buffer.alloc(0) : body });
}
