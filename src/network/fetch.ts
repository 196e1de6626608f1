import type { RequestInit, Response } from 'undici';
import { proxyFor } from './proxy.js';
import { connectTo } from './tunnel.js';

/** How long a connection, a response's head or the next part of its body may take. */
const STALL_TIMEOUT = 20_000;

/**
 * A `fetch` for what is not a part of the crawl, such as an alert, by the crawl's proxy rules. `proxy` is the setting.
 * The connection lasts until `read` has ended.
 */
export async function fetchByProxy<Result>(
  url: string | URL,
  { proxy, ...init }: RequestInit & { proxy?: string },
  read: (response: Response) => Promise<Result>,
): Promise<Result> {
  const { Agent, buildConnector, fetch, Pool, ProxyAgent } = await import('undici');
  const limits = { headersTimeout: STALL_TIMEOUT, bodyTimeout: STALL_TIMEOUT };
  const overTls = buildConnector({});
  const dispatcher = new Agent({
    factory(origin) {
      const via = proxyFor({ url: String(origin) }, {}, { proxy });
      if (via?.startsWith('http')) return new ProxyAgent({ ...limits, uri: via, proxyTunnel: false });
      if (!via) return new Pool(origin, limits);
      // undici's own SOCKS client is experimental, and prints a warning.
      return new Pool(origin, {
        ...limits,
        connect(target, callback) {
          const secure = target.protocol === 'https:';
          const port = Number(target.port) || (secure ? 443 : 80);
          connectTo({ hostname: target.hostname, port }, { proxy: via, timeout: STALL_TIMEOUT }).then(
            (httpSocket) => (secure ? overTls({ ...target, httpSocket }, callback) : callback(null, httpSocket)),
            (error) => callback(error, null),
          );
        },
      });
    },
  });
  try {
    return await read(await fetch(url, { ...init, dispatcher }));
  } finally {
    await dispatcher.destroy();
  }
}
