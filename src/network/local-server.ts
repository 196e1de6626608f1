import { createHash, randomBytes, timingSafeEqual } from 'node:crypto';
import { once } from 'node:events';
import {
  createServer,
  type IncomingHttpHeaders,
  type IncomingMessage,
  type Server,
  type ServerResponse,
} from 'node:http';
import type { AddressInfo } from 'node:net';
import { toError, UsageError } from '../core/errors.js';
import { pageScript } from '../util/package.js';

const MAX_BODY = 64 * 1024;
const HEADERS = {
  'cache-control': 'no-store',
  'x-content-type-options': 'nosniff',
  // The token is in the page's address, and the page links to crawled sites.
  'referrer-policy': 'same-origin',
  'cross-origin-resource-policy': 'same-origin',
};

/** A request that has passed the guard. */
export interface Call {
  url: URL;
  /** Whether it has the token, which only a public path can do without. */
  trusted: boolean;
  request: IncomingMessage;
  response: ServerResponse;
}

export interface LocalApp {
  /** For messages, such as 'dashboard'. */
  name: string;
  /** The default is a free one. */
  port?: number;
  /** The default is a random one. */
  token?: string;
  publicPaths?: readonly string[];
  /** The paths that take POST. All others take GET. */
  postPaths: readonly string[];
  /** A `UsageError` is answered with 400, and any other with 500. */
  route(call: Call): Promise<unknown>;
}

/** Serves an app on loopback, to those who have the `url` that it returns. */
export async function serveLocally(app: LocalApp): Promise<{ server: Server; url: string }> {
  const { name, port = 0, token = randomBytes(16).toString('hex') } = app;
  const server = createServer({ requestTimeout: 30_000 }, async (request, response) => {
    try {
      await guard(app, token, request, response);
    } catch (thrown) {
      const error = toError(thrown);
      if (response.headersSent) response.destroy();
      else sendJson(response, error.name === 'UsageError' ? 400 : 500, { error: error.message });
    }
  });
  server.maxConnections = 256;
  try {
    await once(server.listen(port, '127.0.0.1'), 'listening');
  } catch (error) {
    const why = (error as NodeJS.ErrnoException).code === 'EADDRINUSE' ? 'it is in use' : toError(error).message;
    throw new UsageError(`Cannot serve the ${name} on port ${port}: ${why}. Name another, or none for a free one.`);
  }
  return { server, url: `http://127.0.0.1:${(server.address() as AddressInfo).port}/?token=${token}` };
}

async function guard(app: LocalApp, token: string, request: IncomingMessage, response: ServerResponse): Promise<void> {
  const refuse = (status: number, error: string): void => sendJson(response, status, { error });
  for (const [name, value] of Object.entries(HEADERS)) response.setHeader(name, value);
  if (!isLocal(request.headers)) {
    return refuse(403, `The ${app.name} answers only to 127.0.0.1 or localhost, and to no other site.`);
  }
  const url = URL.parse(request.url ?? '', 'http://localhost');
  if (!url) return refuse(400, 'That is no path.');
  const trusted = hasToken(token, url, request.headers);
  if (!trusted && !app.publicPaths?.includes(url.pathname)) {
    response.setHeader('www-authenticate', 'Bearer');
    return refuse(401, 'The token is missing or wrong. Use the whole URL that the command printed.');
  }
  const methods = app.postPaths.includes(url.pathname) ? ['POST'] : ['GET', 'HEAD'];
  if (!methods.includes(request.method ?? '')) {
    response.setHeader('allow', methods.join(', '));
    return refuse(405, `Use ${methods[0]}.`);
  }
  await app.route({ url, trusted, request, response });
}

/**
 * Whether a request names this machine, and comes from no other site. A page that points its own name at loopback
 * still sends that name. Any port will do, since a tunnel changes it.
 */
function isLocal({ host = '', origin }: IncomingHttpHeaders): boolean {
  if (!/^(127\.0\.0\.1|localhost|\[::1\])(:\d{1,5})?$/i.test(host)) return false;
  return origin === undefined || origin.toLowerCase() === `http://${host.toLowerCase()}`;
}

/** Whether the token is in the query or is the bearer's. */
function hasToken(token: string, url: URL, { authorization = '' }: IncomingHttpHeaders): boolean {
  const digest = (text: string): Buffer => createHash('sha256').update(text).digest();
  const given = url.searchParams.get('token') ?? /^bearer +(\S+)$/i.exec(authorization)?.[1] ?? '';
  return timingSafeEqual(digest(given), digest(token));
}

export function send(response: ServerResponse, status: number, type: string, body: string | Buffer): void {
  response.writeHead(status, { 'content-type': type }).end(body);
}

export function sendJson(response: ServerResponse, status: number, value: object): void {
  send(response, status, 'application/json', `${JSON.stringify(value)}\n`);
}

/** Sends a page that runs the bundle of `NAME.page.ts`, and can reach no other server. */
export function sendPage(response: ServerResponse, page: { name: string; style: string; noscript: string }): void {
  const script = pageScript(page.name);
  const hash = createHash('sha256').update(script).digest('base64');
  response.setHeader(
    'content-security-policy',
    `default-src 'none'; connect-src 'self'; img-src 'self' data:; style-src 'unsafe-inline'; script-src 'sha256-${hash}'; ` +
      "base-uri 'none'; form-action 'none'; frame-ancestors 'none'",
  );
  const html = `<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<link rel="icon" href="data:,">
<title>render-crawl</title>
<style>${page.style}</style>
<body>
<noscript>${page.noscript}</noscript>
<script>${script}</script>
`;
  send(response, 200, 'text/html; charset=utf-8', html);
}

/** Reads the body of a POST. `example` shows a good one to whoever sent a bad one. */
export async function readJson(request: IncomingMessage, example: string): Promise<unknown> {
  const chunks: Buffer[] = [];
  let size = 0;
  for await (const chunk of request) {
    size += chunk.length;
    if (size <= MAX_BODY) chunks.push(chunk);
  }
  if (size > MAX_BODY) throw new UsageError(`A change may have ${MAX_BODY} bytes.`);
  try {
    return JSON.parse(Buffer.concat(chunks).toString());
  } catch {
    throw new UsageError(`A change is JSON, such as ${example}.`);
  }
}
