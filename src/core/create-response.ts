import { z } from 'zod';
import { isRequest, type Request } from './request.js';
import { headerMap } from './request-options.js';
import { Response } from './response.js';
import { validate } from './validate.js';

export interface CreateResponseOptions {
  /** The request that it answers. */
  request: Request;
  /** Text, or bytes that are decoded as a browser would. The default is none. */
  body?: string | Uint8Array;
  /** The default is 200. */
  status?: number;
  /** With no `content-type`, the body is read as HTML. */
  headers?: Record<string, string>;
  /** Where it ended, after any redirect. The default is the request's URL. */
  url?: string;
}

const options = z.strictObject({
  request: z.custom<Request>(isRequest, 'expected the request that it answers'),
  body: z
    .union([z.string(), z.instanceof(Uint8Array)], 'expected text or bytes; for an object, use JSON.stringify()')
    .default(''),
  status: z.number().int().min(100).max(999).default(200),
  headers: z.record(headerMap.keyType, z.string()).default({}),
  url: z
    .string()
    .refine((url) => URL.canParse(url), 'expected an absolute URL')
    .optional(),
});

/** Makes a response, for a handler, a middleware or a test. */
export function createResponse(given: CreateResponseOptions): Response {
  const { request, body, status, headers, url } = validate(options, given, 'createResponse()');
  return new Response({
    request,
    status,
    url: url === undefined ? request.url : new URL(url).href,
    headers: Object.fromEntries(Object.entries(headers).map(([name, value]) => [name.toLowerCase(), value])),
    body: typeof body === 'string' || Buffer.isBuffer(body) ? body : Buffer.from(body),
  });
}
