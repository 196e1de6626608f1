import { BlockList, isIP } from 'node:net';
import type { Session } from '../core/download.js';
import { UsageError } from '../core/errors.js';
import type { Request } from '../core/request.js';
import type { Settings } from '../core/settings/schema.js';

/** The proxy's URL: the request's, the session's, the setting's or the environment's. An empty one means none. */
export function proxyFor(
  request: Pick<Request, 'url' | 'proxy'>,
  session: Pick<Session, 'proxy'>,
  settings: Pick<Settings, 'proxy'>,
): string | undefined {
  const proxy = request.proxy ?? session.proxy ?? settings.proxy ?? fromEnvironment(request.url);
  return proxy ? proxyUrl(proxy) : undefined;
}

/** Checks a proxy as a user wrote it, and spells it as a URL. */
export function proxyUrl(written: string): string {
  const text = written.trim().replace(/^socks(5h)?:/i, 'socks5:');
  const url = URL.parse(text.includes('://') ? text : `http://${text}`);
  if (url?.hostname && /^(https?|socks5):$/.test(url.protocol)) return url.href.replace(/\/$/, '');
  // Where the password lies in a malformed proxy is unknown, so little of it is shown.
  const shown = /^(\w+:\/\/)?[^:@]*/.exec(text.replace(/(^|\/\/)[^/].*@/s, '$1'))?.[0];
  throw new UsageError(
    `The proxy that starts with '${shown}' is not valid. Write http://user:password@host:port, or the same with ` +
      'https:// or socks5://, and percent-encode any / ? # in the password.',
  );
}

const variable = (name: string): string | undefined => process.env[name] || process.env[name.toUpperCase()];

function fromEnvironment(url: string): string | undefined {
  const proxy = variable(url.startsWith('https:') ? 'https_proxy' : 'http_proxy') || variable('all_proxy');
  if (!proxy) return undefined;
  const target = new URL(url);
  const exceptions = (variable('no_proxy') ?? '').toLowerCase().split(/[\s,]+/);
  return exceptions.some((entry) => entry && covers(entry, target)) ? undefined : proxy;
}

function covers(entry: string, target: URL): boolean {
  if (entry === '*') return true;
  const host = target.hostname.replace(/^\[|\]$/g, '');
  const [, network = '', bits] = /^(.+)\/(\d+)$/.exec(entry) ?? [];
  if (bits) return inNetwork(host, network, Number(bits));
  const [, name = entry, port] = /^\[(.+)\](?::(\d+))?$/.exec(entry) ?? /^([^:]+):(\d+)$/.exec(entry) ?? [];
  if (port && port !== (target.port || (target.protocol === 'https:' ? '443' : '80'))) return false;
  return `.${host}`.endsWith(`.${name.replace(/^\*?\./, '')}`);
}

function inNetwork(host: string, network: string, bits: number): boolean {
  const version = isIP(network);
  if (!version || version !== isIP(host) || bits > (version === 4 ? 32 : 128)) return false;
  const family = version === 4 ? 'ipv4' : 'ipv6';
  const list = new BlockList();
  list.addSubnet(network, bits, family);
  return list.check(host, family);
}
