import type { LookupAddress } from 'node:dns';
import type { LookupFunction } from 'node:net';
import type { Gate } from '../core/download.js';
import { IgnoreRequest, redactUrl } from '../core/errors.js';
import { LruMap } from '../util/lru-map.js';
import { createResolver, fixedAddresses, isPrivate } from './resolver.js';

const MAX_START_HOSTS = 10_000;

export interface ConnectGate extends Gate {
  /** For `net.connect`. It checks the very addresses that it hands over, so DNS rebinding gains nothing. */
  lookup?: LookupFunction;
  /** Whether the crawl starts from this host, and DNS has given no address for it. */
  isUnresolvedStart?(hostname: string): boolean;
}

export interface AddressGuard extends Required<Omit<ConnectGate, 'admit'>> {
  noteStart(url: string): void;
}

/** A host that the user named. Its first answer from DNS settles for good whether it is private. */
interface StartHost {
  ports: Set<string>;
  private?: boolean;
}

/**
 * Keeps a crawl on the web. Private addresses are open to it if every host that it starts from is private; otherwise
 * only those start hosts are.
 */
export function createAddressGuard(allowPrivate: boolean): AddressGuard {
  const resolve = createResolver();
  const starts = new LruMap<StartHost>(MAX_START_HOSTS);
  const unresolved = new Set<string>();
  const startsFrom = { private: false, public: false };
  const isOpen = (): boolean => allowPrivate || (startsFrom.private && !startsFrom.public && unresolved.size === 0);

  function learn(hostname: string, addresses: LookupAddress[]): StartHost | undefined {
    const start = starts.get(hostname);
    if (start && start.private === undefined && addresses.length > 0) {
      start.private = addresses.every(isPrivate);
      startsFrom[start.private ? 'private' : 'public'] = true;
    }
    unresolved.delete(hostname);
    return start;
  }

  // A name that is not found here passes: a proxy may know it, and a direct connection will fail by itself.
  const addressesOf = (hostname: string): Promise<LookupAddress[]> => resolve(hostname).catch(() => []);

  async function check(hostname: string, port: string | undefined, addresses: LookupAddress[]): Promise<void> {
    const start = learn(hostname, addresses);
    const closed = addresses.find(isPrivate);
    if (!closed) return;
    for (const other of unresolved) {
      if (startsFrom.public) break;
      learn(other, await addressesOf(other));
    }
    if (isOpen() || (start?.private && (port === undefined || start.ports.has(port)))) return;
    throw new IgnoreRequest(
      'address',
      `${hostname} is at a private address (${closed.address}), and this crawl starts from public hosts. ` +
        'To go there, set allowPrivateAddresses: true.',
    );
  }

  return {
    noteStart(url) {
      const { hostname, port } = new URL(url);
      if (!hostname) return;
      const start = starts.get(hostname) ?? starts.set(hostname, { ports: new Set() });
      start.ports.add(port);
      const fixed = fixedAddresses(hostname);
      if (fixed) learn(hostname, fixed);
      else if (start.private === undefined && unresolved.size < MAX_START_HOSTS) unresolved.add(hostname);
    },
    guardsAddresses: () => !isOpen(),
    isUnresolvedStart(hostname) {
      const start = starts.get(hostname);
      return start !== undefined && start.private === undefined;
    },
    async admitAddress(url) {
      if (!/^(http|ws)s?:/i.test(url)) throw notWeb(url);
      if (isOpen()) return;
      const { hostname, port } = new URL(url);
      await check(hostname, port, await addressesOf(hostname));
    },
    lookup(hostname, options, callback) {
      const checked = resolve(hostname, { retry: true }).then(async (addresses) => {
        if (!isOpen()) await check(hostname, undefined, addresses);
        return addresses as [LookupAddress];
      });
      checked.then(
        (all) => (options.all ? callback(null, all) : callback(null, all[0].address, all[0].family)),
        (error) => callback(error, []),
      );
    },
  };
}

export function notWeb(url: string): IgnoreRequest {
  return new IgnoreRequest('scheme', `${redactUrl(url.slice(0, 200))} is not an http:// or https:// URL.`);
}
