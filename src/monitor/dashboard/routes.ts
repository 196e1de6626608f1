import { createHash } from 'node:crypto';
import type { IncomingMessage, ServerResponse } from 'node:http';
import { toError, UsageError } from '../../core/errors.js';
import { pageScript } from '../../core/package.js';
import { hasToken, isLocal } from './guard.js';
import type { LiveCrawl } from './live-crawl.js';
import { style } from './style.js';

const MAX_BODY = 64 * 1024;
const HEADERS = {
  'cache-control': 'no-store',
  'x-content-type-options': 'nosniff',
  // The token is in the page's address, and the page links to crawled sites.
  'referrer-policy': 'same-origin',
  'cross-origin-resource-policy': 'same-origin',
};

export interface Served {
  live: LiveCrawl;
  token: string;
  /** Takes a stream that is to get each new state. */
  subscribe(stream: ServerResponse): void;
}

/** Answers one request. It never rejects. */
export async function answer(served: Served, request: IncomingMessage, response: ServerResponse): Promise<void> {
  try {
    for (const [name, value] of Object.entries(HEADERS)) response.setHeader(name, value);
    await route(served, request, response);
  } catch (thrown) {
    const { name, message } = toError(thrown);
    if (response.headersSent) response.destroy();
    else sendJson(response, name === 'UsageError' ? 400 : 500, { error: message });
  }
}

async function route(
  { live, token, subscribe }: Served,
  request: IncomingMessage,
  response: ServerResponse,
): Promise<void> {
  const refuse = (status: number, error: string): void => sendJson(response, status, { error });
  if (!isLocal(request.headers))
    return refuse(403, 'The dashboard answers only to 127.0.0.1 or localhost, and to no other site.');
  const url = URL.parse(request.url ?? '', 'http://localhost');
  if (!url) return refuse(400, 'That is no path.');
  const { pathname: path } = url;
  const trusted = hasToken(token, url, request.headers);
  if (!trusted && path !== '/health' && path !== '/metrics') {
    response.setHeader('www-authenticate', 'Bearer');
    return refuse(401, 'The token is missing or wrong. Use the whole URL that the crawl printed.');
  }
  const methods = path === '/api/control' ? ['POST'] : ['GET', 'HEAD'];
  if (!methods.includes(request.method ?? '')) {
    response.setHeader('allow', methods.join(', '));
    return refuse(405, `Use ${methods[0]}.`);
  }
  switch (path) {
    case '/':
      return sendPage(response);
    case '/health':
      return sendJson(response, live.status === 'stalled' ? 503 : 200, { status: live.status });
    case '/metrics': {
      const { type, text } = await (await import('./metrics.js')).metricsOf(live.state(), trusted);
      return send(response, 200, type, text);
    }
    case '/api/state':
      return sendJson(response, 200, live.state());
    case '/api/events':
      return subscribe(response.writeHead(200, { 'content-type': 'text/event-stream' }));
    case '/api/control':
      await live.change(await readJson(request));
      return sendJson(response, 200, live.state());
  }
  const picture = await live.gallery.picture(Number(/^\/pictures\/(\d+)$/.exec(path)?.[1]));
  if (!picture) return refuse(404, 'There is nothing here.');
  send(response, 200, picture[0] === 0x89 ? 'image/png' : 'image/jpeg', picture);
}

function send(response: ServerResponse, status: number, type: string, body: string | Buffer): void {
  response.writeHead(status, { 'content-type': type }).end(body);
}

function sendJson(response: ServerResponse, status: number, value: object): void {
  send(response, status, 'application/json', `${JSON.stringify(value)}\n`);
}

function sendPage(response: ServerResponse): void {
  const script = pageScript('dashboard');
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
<style>${style}</style>
<body>
<noscript>The dashboard needs JavaScript. In a terminal, try: render-crawl ctl status</noscript>
<script>${script}</script>
`;
  send(response, 200, 'text/html; charset=utf-8', html);
}

async function readJson(request: IncomingMessage): Promise<unknown> {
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
    throw new UsageError('A change is JSON, such as {"paused": true}.');
  }
}
