import type { LookupAddress } from 'node:dns';
import dns from 'node:dns/promises';
import { BlockList, isIP } from 'node:net';
import { within } from '../util/deadline.js';
import { LruMap } from '../util/lru-map.js';

const KEPT_MS = 60_000;
const LOOKUP_TIMEOUT = 20_000;
const MAX_HOSTS = 10_000;

const IPV4_RANGES = '0.0.0.0/8 10.0.0.0/8 100.64.0.0/10 127.0.0.0/8 169.254.0.0/16 172.16.0.0/12 192.0.0.0/24';
const privateRanges = new BlockList();
for (const range of `${IPV4_RANGES} 192.168.0.0/16 198.18.0.0/15 224.0.0.0/3`.split(' ')) {
  const [network, bits] = range.split('/') as [string, string];
  privateRanges.addSubnet(network, Number(bits));
  // The same addresses through NAT64. The list itself knows their ::ffff: form.
  privateRanges.addSubnet(`64:ff9b::${network}`, 96 + Number(bits), 'ipv6');
}
for (const range of ['::/96', '64:ff9b:1::/48', 'fc00::/7', 'fe80::/9', 'ff00::/8']) {
  const [network, bits] = range.split('/') as [string, string];
  privateRanges.addSubnet(network, Number(bits), 'ipv6');
}

/** Whether an IP address is loopback, private, link-local or otherwise not on the public internet. */
export const isPrivate = ({ address, family }: LookupAddress): boolean =>
  privateRanges.check(address, family === 6 ? 'ipv6' : 'ipv4');

/** The addresses of a host name that needs no look-up. Browsers take all of `.localhost` for loopback. */
export function fixedAddresses(hostname: string): LookupAddress[] | undefined {
  const address = hostname.replace(/^\[|\]$/g, '');
  const family = isIP(address);
  if (family) return [{ address, family }];
  if (!/(^|\.)localhost\.?$/.test(hostname)) return undefined;
  return [
    { address: '127.0.0.1', family: 4 },
    { address: '::1', family: 6 },
  ];
}

export type Resolver = (hostname: string, options?: { retry: boolean }) => Promise<LookupAddress[]>;

/** Looks names up, and keeps each answer for a minute. `retry` asks again if the answer was a failure. */
export function createResolver(): Resolver {
  const answers = new LruMap<{ addresses: Promise<LookupAddress[]>; until: number; failed?: boolean }>(MAX_HOSTS);
  const late = (): Error => Object.assign(new Error('no answer'), { code: 'ETIMEOUT', syscall: 'getaddrinfo' });
  return async (hostname, options) => {
    const fixed = fixedAddresses(hostname);
    if (fixed) return fixed;
    const known = answers.get(hostname);
    if (known && known.until > Date.now() && !(known.failed && options?.retry)) return known.addresses;
    const addresses = within(LOOKUP_TIMEOUT, dns.lookup(hostname, { all: true }), late);
    const answer = answers.set(hostname, { addresses, until: Date.now() + KEPT_MS });
    return addresses.catch((error) => {
      answer.failed = true;
      throw error;
    });
  };
}
