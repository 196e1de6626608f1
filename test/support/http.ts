import { execFileSync } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { createServer, request as forward } from 'node:http';
import { connect, createServer as createTcpServer } from 'node:net';
import { join } from 'node:path';
import { request } from 'render-crawl';
import { beforeEach, onTestFinished, vi } from 'vitest';
import { crawlAll } from './crawl.js';
import { tempDir } from './harness.js';

/** Keeps this machine's own proxies out of a file's tests. */
export function withoutMachineProxies() {
  beforeEach(() => {
    for (const name of Object.keys(process.env)) if (/_proxy$/i.test(name)) vi.stubEnv(name, undefined);
    return () => void vi.unstubAllEnvs();
  });
}

/**
 * Crawls URLs or requests, by default over HTTP with no robots.txt and no retries. `results` has a response or an
 * error for each, in their order, and nothing for one that was ignored.
 */
export async function fetchAll(targets, settings = {}, spider = {}) {
  const results = [];
  const start = () =>
    targets.map((target, index) => ({
      ...(typeof target === 'string' ? request(target) : target),
      dedupe: false,
      meta: { index },
    }));
  const crawl = await crawlAll(
    {
      name: 'http',
      start,
      parse(response) {
        results[response.meta.index] = response;
      },
      onError({ request, error }) {
        if (error.name !== 'IgnoreRequest') results[request.meta.index] = error;
      },
      ...spider,
    },
    { settings: { render: false, robots: false, retries: 0, retryDelay: 0, ...settings } },
  );
  return { ...crawl, results, log: crawl.logs.map(({ msg }) => msg).join('\n') };
}

export const answer =
  (status, headers = {}, body: string | Buffer = '') =>
  (_req, res) =>
    res.writeHead(status, headers).end(body);

export const redirect = (location, status = 302, headers = {}) => answer(status, { location, ...headers });

/** A route that answers with each handler in turn, and then keeps to the last. */
export function inTurn(...handlers) {
  let turn = 0;
  return (...args) => handlers[Math.min(turn++, handlers.length - 1)](...args);
}

/** A route that answers with the request, as JSON. */
export async function echo(req, res) {
  const body = Buffer.concat(await req.toArray()).toString();
  res.writeHead(200, { 'content-type': 'application/json' });
  res.end(JSON.stringify({ method: req.method, headers: req.headers, body, port: req.socket.remotePort }));
}

/** Starts `server` on loopback until the test ends, and gives its port. */
export async function listen(server) {
  const sockets = new Set<import('node:net').Socket>();
  server.on('connection', (socket) => sockets.add(socket.on('error', () => {})));
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => {
    server.close();
    for (const socket of sockets) socket.destroy();
  });
  return server.address().port;
}

/** A self-signed key and certificate. */
export function certificate(context) {
  const [key, cert] = ['key.pem', 'cert.pem'].map((name) => join(tempDir(), name));
  const args = 'req -x509 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes -days 1 -subj /CN=localhost';
  try {
    execFileSync('openssl', [...args.split(' '), '-keyout', key, '-out', cert], { stdio: 'ignore' });
  } catch {
    context.skip('needs openssl, to make a certificate');
  }
  return { key: readFileSync(key), cert: readFileSync(cert) };
}

function splice(socket, port, greeting) {
  const upstream = connect(Number(port), '127.0.0.1', () => {
    socket.write(greeting);
    socket.pipe(upstream).pipe(socket);
  });
  upstream.on('error', () => socket.destroy());
  socket.on('close', () => upstream.destroy());
}

/** A forwarding and tunnelling proxy. Whatever the host's name, it connects to that port on loopback. */
export async function httpProxy(login?: string) {
  const seen: string[] = [];
  const admits = (req) => !login || req.headers['proxy-authorization'] === `Basic ${btoa(login)}`;
  const server = createServer((req, res) => {
    if (!admits(req)) return res.writeHead(407, { 'proxy-authenticate': 'Basic realm="proxy"' }).end();
    seen.push(req.url);
    const { port, pathname, search } = new URL(req.url);
    if (!port) return res.writeHead(502).end();
    const { 'proxy-authorization': _login, ...headers } = req.headers;
    const options = { host: '127.0.0.1', port, path: pathname + search, method: req.method, headers, agent: false };
    const upstream = forward(options, (reply) => reply.pipe(res.writeHead(reply.statusCode, reply.headers)));
    req.pipe(upstream.on('error', () => res.destroy()));
  }).on('connect', (req, socket) => {
    if (!admits(req)) return socket.end('HTTP/1.1 407 No\r\nProxy-Authenticate: Basic realm="proxy"\r\n\r\n');
    if (req.url.endsWith(':443')) return socket.end('HTTP/1.1 502 Bad Gateway\r\n\r\n');
    seen.push(`CONNECT ${req.url}`);
    splice(socket, req.url.split(':').at(-1), 'HTTP/1.1 200 OK\r\n\r\n');
  });
  const host = `127.0.0.1:${await listen(server)}`;
  return { seen, host, url: `http://${host}` };
}

/** A SOCKS5 proxy that asks for a user and a password, and records them. */
export async function socksProxy() {
  const logins: string[] = [];
  const server = createTcpServer(async (socket) => {
    await once(socket, 'data');
    socket.write(Buffer.from([5, 2]));
    const [login] = await once(socket, 'data');
    logins.push(`${login.subarray(2, 2 + login[1])}:${login.subarray(3 + login[1])}`);
    socket.write(Buffer.from([1, 0]));
    const [target] = await once(socket, 'data');
    splice(socket, target.readUInt16BE(target.length - 2), Buffer.from([5, 0, 0, 1, 0, 0, 0, 0, 0, 0]));
  });
  return { logins, host: `127.0.0.1:${await listen(server)}` };
}
