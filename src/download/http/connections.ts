import { isIP, type LookupFunction, type Socket } from 'node:net';
import type { TLSSocket } from 'node:tls';
import type * as undici from 'undici';
import { toError } from '../../core/errors.js';
import type { Settings } from '../../core/settings/schema.js';
import { families, openTunnel, portOfProxy, proxyLogin } from '../../network/tunnel.js';
import { Agents } from './agents.js';
import type { Exchange } from './exchange.js';
import { ProxyFailure } from './faults.js';
import { sendLeniently } from './lenient.js';
import type { Hop } from './redirect.js';
import { Agent, buildConnector, mendHttp2 } from './undici.js';

type Connector = undici.buildConnector.connector;

/** Sockets kept open for each unit of `concurrency`, and at the least. */
const SOCKETS = { each: 3, least: 48 };
/** An unused connection is closed after this long. */
const MAX_IDLE = 5000;
/** A request has one deadline of its own, so undici's are off. Real sites send more than its 16 KiB of headers. */
const limits = { headersTimeout: 0, bodyTimeout: 0, maxHeaderSize: 256 * 1024, keepAliveMaxTimeout: MAX_IDLE };

const addressOf = ({ protocol, host, hostname, port }: URL): undici.buildConnector.Options => ({
  protocol,
  host,
  hostname: hostname.replace(/^\[|\]$/g, ''),
  port,
});

export interface Connections {
  send(hop: Hop, proxy: string | undefined, handler: Exchange): void;
  /** For a site that breaks the rules of HTTP/1.1. It takes a connection of its own, with no proxy. */
  sendLeniently(hop: Hop, handler: Exchange): void;
  close(): Promise<void>;
}

/** Kept-alive connections, direct and through proxies. `lookup` resolves the names of direct ones. */
export function createConnections(settings: Settings, lookup?: LookupFunction): Connections {
  const tls = { ...(settings.ignoreTlsErrors && { rejectUnauthorized: false }), timeout: settings.timeout };
  // Closing an agent does not end the sockets that are still connecting, and they would keep the process alive.
  const connecting = new Set<Socket>();
  function connector(options: undici.buildConnector.BuildOptions): Connector {
    const connect = buildConnector({ ...tls, ...families, ...options } as typeof options);
    return (target, callback) => {
      const socket = connect(target, (...result) => {
        connecting.delete(socket);
        if ((socket as TLSSocket).alpnProtocol === 'h2') mendHttp2(socket, MAX_IDLE);
        callback(...result);
      }) as unknown as Socket;
      connecting.add(socket);
    };
  }

  const toProxy = connector({});
  const once = connector({ lookup });
  const overTunnel = connector({ allowH2: true });
  const direct = connector({ allowH2: true, lookup });
  const agents = new Agents(Math.max(SOCKETS.least, SOCKETS.each * settings.concurrency));

  function tunnelling(via: URL): Connector {
    const address = { ...addressOf(via), port: String(portOfProxy(via)) };
    return (target, callback) => {
      const fail = (cause: unknown): void => callback(new ProxyFailure(toError(cause).message, { cause }), null);
      const secure = target.protocol === 'https:';
      const destination = { hostname: target.hostname, port: Number(target.port) || (secure ? 443 : 80) };
      toProxy(address, async (error, socket) => {
        if (error) return fail(error instanceof AggregateError ? error.errors[0] : error);
        try {
          connecting.add(socket);
          await openTunnel(socket, via, destination, settings.timeout);
          if (secure) overTunnel({ ...target, httpSocket: socket }, callback);
          else callback(null, socket);
        } catch (cause) {
          socket.destroy();
          fail(cause);
        } finally {
          connecting.delete(socket);
        }
      });
    };
  }

  return {
    send({ url, method, headers, body }, proxy, handler) {
      const message = { origin: url.origin, path: url.pathname + url.search, method, headers, body };
      const over = (route: string, options: () => undici.Agent.Options): undici.Agent =>
        agents.of(route, () => new Agent({ ...limits, ...options() }));
      if (!proxy) return void over(url.origin, () => ({ allowH2: true, connect: direct })).dispatch(message, handler);
      const via = new URL(proxy);
      if (url.protocol === 'https:' || via.protocol === 'socks5:') {
        const tunnel = over(`${via.href} ${url.origin}`, () => ({ allowH2: true, connect: tunnelling(via) }));
        return void tunnel.dispatch(message, handler);
      }
      // Many proxies tunnel to port 443 only, so plain HTTP is handed to the proxy with its whole URL.
      const forwarded = {
        ...message,
        origin: via.origin,
        path: url.origin + message.path,
        headers: { host: url.host, ...headers, ...proxyLogin(via) },
        servername: isIP(via.hostname) ? undefined : via.hostname,
      };
      over(`proxy ${via.origin}`, () => ({ connect: toProxy })).dispatch(forwarded, handler);
    },
    sendLeniently(hop, handler) {
      once(addressOf(hop.url), (error, socket) => {
        if (error) handler.abort(error);
        else sendLeniently(socket, hop, limits.maxHeaderSize, handler);
      });
    },
    async close() {
      await agents.destroy();
      for (const socket of connecting) socket.destroy();
    },
  };
}
