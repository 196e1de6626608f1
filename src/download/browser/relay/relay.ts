import { once } from 'node:events';
import { type AddressInfo, createServer, type Socket } from 'node:net';
import { TLSSocket } from 'node:tls';
import { connectTo, connectToProxy, type Destination, type Route } from '../../../network/tunnel.js';
import type { Authorities } from './authorities.js';

export interface RelayOptions {
  route: Route;
  authorities?: Authorities;
  /** Rejects if the browser may not connect there. */
  admit(site: Destination): Promise<void>;
  /** Hears how each connection came out. */
  report(site: Destination, failure?: unknown): void;
}

export interface Relay {
  /** What the browser takes as its proxy. */
  server: string;
  close(): void;
}

const TLS_HANDSHAKE = 0x16;
const SOCKS_NO_LOGIN = Buffer.of(5, 0);
const SOCKS_IPV4 = 1;
const SOCKS_IPV6 = 4;
const SOCKS_CONNECTED = Buffer.of(5, 0, 0, 1, 0, 0, 0, 0, 0, 0);

/**
 * A proxy on loopback that passes a browser's bytes on. It speaks SOCKS5, or HTTP in front of an HTTP proxy, where the
 * browser logs in by itself.
 */
export async function openRelay({ route, authorities, admit, report }: RelayOptions): Promise<Relay> {
  const httpProxy = route.proxy?.startsWith('http') ? new URL(route.proxy) : undefined;
  const sockets = new Set<Socket>();

  async function serve(browser: Socket): Promise<void> {
    const opening = await nextChunk(browser);
    const site = httpProxy ? httpDestination(opening) : await socksDestination(browser);
    let upstream: Socket;
    try {
      await admit(site);
      upstream = await (httpProxy ? connectToProxy(httpProxy, route) : connectTo(site, route));
      report(site);
    } catch (failure) {
      report(site, failure);
      throw failure;
    }
    if (httpProxy) upstream.write(opening);
    else browser.write(SOCKS_CONNECTED);
    forward(upstream, browser);
    if (authorities && (!httpProxy || isConnect(opening))) {
      let chunk = await nextChunk(browser);
      // A browser asks again, with its login, after a 407.
      for (; httpProxy && isConnect(chunk); chunk = await nextChunk(browser)) upstream.write(chunk);
      browser.unshift(chunk);
      if (chunk[0] === TLS_HANDSHAKE && (await authorities.haveSigned(site, route))) {
        upstream.unpipe(browser);
        const [near, far] = await authorities.unwrap(browser, upstream, site, route);
        forward(near, far);
        return forward(far, near);
      }
    }
    forward(browser, upstream);
  }

  const server = createServer({ noDelay: true }, (browser) => {
    sockets.add(browser.unref());
    browser.on('error', () => {}).on('close', () => sockets.delete(browser));
    serve(browser).catch(() => browser.destroy());
  }).unref();
  await once(server.listen(0, '127.0.0.1'), 'listening');
  // Running out of file handles fails one connection, and must not end the process.
  server.on('error', () => {});
  return {
    server: `${httpProxy ? 'http' : 'socks5'}://127.0.0.1:${(server.address() as AddressInfo).port}`,
    close() {
      server.close();
      for (const socket of sockets) socket.destroy();
    },
  };
}

/** A reset is passed on as one, or a body that it cut off would pass for whole. */
function forward(from: Socket, to: Socket): void {
  if (to.destroyed) return void from.destroy();
  to.on('close', () => from.destroySoon());
  from.on('error', () => (to instanceof TLSSocket || to.destroyed ? to.destroy() : to.resetAndDestroy()));
  from.pipe(to);
}

/** A browser writes each message of a proxy's handshake at once, and then waits. */
function nextChunk(socket: Socket): Promise<Buffer> {
  return new Promise((resolve, reject) => {
    const closed = (): void => reject(new Error('the browser closed the connection'));
    if (socket.destroyed) return closed();
    socket.once('close', closed).once('data', (chunk) => {
      socket.off('close', closed).pause();
      resolve(chunk);
    });
    socket.resume();
  });
}

const isConnect = (chunk: Buffer): boolean => chunk.toString('latin1', 0, 8) === 'CONNECT ';

export function destinationOf({ hostname, port, protocol }: URL): Destination {
  return { hostname: hostname.replace(/^\[|\]$/g, ''), port: Number(port) || (protocol === 'https:' ? 443 : 80) };
}

function httpDestination(head: Buffer): Destination {
  const target = head.toString('latin1').split(' ', 2)[1] ?? '';
  return destinationOf(new URL(isConnect(head) ? `http://${target}` : target));
}

/** Chromium gives every host as a name. Playwright's `page.request` gives an IP address as its bytes. */
async function socksDestination(browser: Socket): Promise<Destination> {
  browser.write(SOCKS_NO_LOGIN);
  const request = await nextChunk(browser);
  const [type, address, port] = [request[3], request.subarray(4, -2), request.readUInt16BE(request.length - 2)];
  if (type === SOCKS_IPV4) return { hostname: address.join('.'), port };
  if (type === SOCKS_IPV6) return { hostname: address.toString('hex').replace(/.{4}(?!$)/g, '$&:'), port };
  return { hostname: address.toString('latin1', 1), port };
}
