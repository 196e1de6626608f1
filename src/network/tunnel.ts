import { once } from 'node:events';
import { request } from 'node:http';
import { connect, isIP, type LookupFunction, type Socket } from 'node:net';
import { connect as connectTls } from 'node:tls';
import { authIn, authorization } from './credentials.js';

export interface Destination {
  hostname: string;
  port: number;
}

export interface Route {
  proxy?: string;
  /** Resolves the names of direct connections. */
  lookup?: LookupFunction;
  timeout: number;
  /** For the certificate of an `https://` proxy. */
  ignoreTlsErrors?: boolean;
}

/**
 * Of a host's several addresses, Node abandons each but the last after 250 ms. That is too soon for a distant host, and
 * for a near one while this process is busy; and the last is often an IPv6 address that cannot be reached at all.
 */
export const families = { autoSelectFamily: true, autoSelectFamilyAttemptTimeout: 2500 };

const PROXY_PORTS: Record<string, number> = { 'http:': 80, 'https:': 443, 'socks5:': 1080 };

export const portOfProxy = ({ port, protocol }: URL): number => Number(port) || (PROXY_PORTS[protocol] as number);

/** Waits for a socket's `event`, and destroys the socket if that does not come in time. */
export async function opened<Kind extends Socket>(socket: Kind, event: string, timeout: number): Promise<Kind> {
  const late = Object.assign(new Error('the connection timed out'), { code: 'ETIMEDOUT' });
  const timer = setTimeout(() => socket.destroy(late), timeout).unref();
  socket.on('error', () => {});
  await once(socket, event).finally(() => clearTimeout(timer));
  return socket;
}

/** A connection to the proxy itself. */
export function connectToProxy(proxy: URL, { timeout, ignoreTlsErrors }: Route): Promise<Socket> {
  const host = proxy.hostname.replace(/^\[|\]$/g, '');
  const address = { ...families, host, port: portOfProxy(proxy), noDelay: true };
  if (proxy.protocol !== 'https:') return opened(connect(address).unref(), 'connect', timeout);
  return opened(
    connectTls({ ...address, servername: isIP(host) ? undefined : host, rejectUnauthorized: !ignoreTlsErrors }).unref(),
    'secureConnect',
    timeout,
  );
}

/** A TCP connection to `destination`, direct or through a proxy. It does not keep the process alive. */
export async function connectTo(destination: Destination, route: Route): Promise<Socket> {
  const { proxy, lookup, timeout } = route;
  const { hostname: host, port } = destination;
  if (!proxy) return opened(connect({ ...families, host, port, lookup, noDelay: true }).unref(), 'connect', timeout);
  const via = new URL(proxy);
  const socket = await connectToProxy(via, route);
  await openTunnel(socket, via, destination, timeout).catch((error) => {
    socket.destroy();
    throw error;
  });
  return socket;
}

/** The `Proxy-Authorization` header for the login in a proxy's URL. */
export function proxyLogin(proxy: URL): Record<string, string> {
  const auth = authIn(proxy);
  return auth ? { 'proxy-authorization': authorization(auth) } : {};
}

/** Asks the proxy at the other end of `socket` to join it to `destination`. The proxy resolves the name. */
export function openTunnel(socket: Socket, proxy: URL, destination: Destination, timeout: number): Promise<void> {
  return (proxy.protocol === 'socks5:' ? overSocks : overHttp)(socket, proxy, destination, timeout);
}

function overHttp(socket: Socket, proxy: URL, { hostname, port }: Destination, timeout: number): Promise<void> {
  const path = hostname.includes(':') ? `[${hostname}]:${port}` : `${hostname}:${port}`;
  const headers = { host: path, connection: 'keep-alive', ...proxyLogin(proxy) };
  return new Promise((resolve, reject) => {
    const timer = setTimeout(() => reject(new Error('it opened no tunnel in time')), timeout).unref();
    request({ method: 'CONNECT', path, headers, createConnection: () => socket })
      .on('connect', ({ statusCode = 0 }) => {
        clearTimeout(timer);
        if (statusCode >= 200 && statusCode < 300) resolve();
        else reject(new Error(`it answered ${statusCode}`));
      })
      .on('error', reject)
      .end();
  });
}

async function overSocks(socket: Socket, proxy: URL, { hostname, port }: Destination, timeout: number): Promise<void> {
  const { SocksClient } = await import('socks');
  const login = authIn(proxy);
  await SocksClient.createConnection({
    command: 'connect',
    existing_socket: socket,
    proxy: {
      type: 5,
      host: proxy.hostname,
      port: socket.remotePort ?? 0,
      userId: login?.username,
      password: login?.password,
    },
    destination: { host: hostname, port },
    timeout,
  });
}
