import dns from 'node:dns/promises';
import { isIP } from 'node:net';
import { promisify } from 'node:util';
import { request } from 'render-crawl';
import { afterEach, describe, expect, test, vi } from 'vitest';
import { offsiteTest } from '../../dist/core/domains.js';
import { createAddressGuard } from '../../dist/network/addresses.js';
import { site } from '../support/harness.js';
import { fetchAll, httpProxy, redirect, withoutMachineProxies } from '../support/http.js';

withoutMachineProxies();
afterEach(() => {
  vi.restoreAllMocks();
  vi.useRealTimers();
});

const PUBLIC = '203.0.113.7';

/** Answers from `records` alone, so that no name leaves this process. */
function fakeDns(records) {
  return vi.spyOn(dns, 'lookup').mockImplementation(async (name) => {
    const found = typeof records[name] === 'function' ? records[name]() : records[name];
    if (!found) throw Object.assign(new Error('not found'), { code: 'ENOTFOUND', syscall: 'getaddrinfo' });
    return [found].flat().map((address) => ({ address, family: isIP(address) }));
  });
}

/** A guard as a function that only judges: it opens no connection. */
function guardFrom(starts, allowPrivate = false) {
  const guard = createAddressGuard(allowPrivate);
  for (const url of starts) guard.noteStart(url);
  const verdict = (url) =>
    guard.admitAddress(url).then(
      () => 'open',
      ({ reason }) => reason,
    );
  return { guard, verdict };
}

describe('addresses', () => {
  test('a public start closes every spelling of a private address, and every other scheme', async () => {
    const lookup = fakeDns({ 'a.test': PUBLIC, 'inside.test': '10.0.0.1', 'both.test': [PUBLIC, '::1'] });
    const { guard, verdict } = guardFrom(['https://a.test/']);
    const closed = `127.0.0.1 2130706433 0x7f.1 0 10.1.2.3 172.31.0.1 192.168.1.1 169.254.1.1 100.64.0.1 [::1] [::]
      [::ffff:127.0.0.1] [64:ff9b::a00:1] [fd00::1] [fe80::1] localhost LOCALHOST. app.localhost inside.test both.test`;
    for (const host of closed.split(/\s+/)) expect(await verdict(`http://${host}/`), host).toBe('address');
    for (const host of ['a.test', PUBLIC, '172.32.0.1', '[2001:db8::1]', `[::ffff:${PUBLIC}]`, 'unknown.test']) {
      expect(await verdict(`wss://${host}/`), host).toBe('open');
    }
    for (const url of ['file:///a', 'ftp://a.test/', 'chrome://version']) expect(await verdict(url)).toBe('scheme');
    expect(guard.guardsAddresses()).toBe(true);
    expect(lookup.mock.calls.filter(([name]) => name === 'a.test')).toHaveLength(1);
  });

  test('a private start, or the setting, opens them', async () => {
    fakeDns({ 'a.test': PUBLIC, 'wiki.test': '10.0.0.1' });
    for (const { guard, verdict } of [guardFrom(['http://wiki.test/']), guardFrom(['http://a.test/'], true)]) {
      expect(await verdict('http://192.168.0.1/')).toBe('open');
      expect(await verdict('file:///a')).toBe('scheme');
      expect(guard.guardsAddresses()).toBe(false);
    }
  });

  test('mixed starts open only the private hosts that were named', async () => {
    fakeDns({ 'a.test': PUBLIC });
    const { verdict } = guardFrom(['http://localhost:3000/', 'http://a.test/']);
    expect(await verdict('http://localhost:3001/')).toBe('address');
    expect(await verdict('http://localhost:3000/page')).toBe('open');
  });

  test('a start host that turns private is refused as it is connected to', async () => {
    vi.useFakeTimers({ toFake: ['Date'] });
    const records = { 'a.test': PUBLIC };
    fakeDns(records);
    const { guard, verdict } = guardFrom(['http://a.test/']);
    expect(await verdict('http://a.test/')).toBe('open');
    records['a.test'] = '127.0.0.1';
    expect(await promisify(guard.lookup)('a.test', {})).toBe(PUBLIC);
    vi.setSystemTime(Date.now() + 61_000);
    await expect(promisify(guard.lookup)('a.test', { all: true })).rejects.toMatchObject({ reason: 'address' });
  });

  test('a crawl does not follow a redirect, or a name that resolves late, to loopback', async () => {
    const inner = await site({ '*': 'secret' });
    const outer = await site({ '/': redirect(inner.url()) });
    const proxy = await httpProxy();
    const answers = [undefined, '127.0.0.1'];
    fakeDns({ 'a.test': PUBLIC, 'late.test': () => answers.shift() });
    // Only the proxy is told of the public name, and it goes to the loopback server.
    const start = request(outer.url().replace('127.0.0.1', 'a.test'), { proxy: proxy.url });
    const listed = (url) => ({ ...request(url), referer: start.url });
    const { stats, log } = await fetchAll([
      start,
      listed(inner.url()),
      listed(inner.url().replace('127.0.0.1', 'late.test')),
    ]);
    expect(stats['ignored.address']).toBe(3);
    expect(answers).toEqual([]);
    expect(inner.requests).toEqual([]);
    expect(log).toContain('allowPrivateAddresses');
  });

  test('a name that is not found is a DNS fault, and is looked up again for the retry', async () => {
    const server = await site({ '/': 'found' });
    const answers = [undefined, undefined, '127.0.0.1'];
    fakeDns({ 'flaky.test': () => answers.shift() });
    const urls = ['flaky.test', 'gone.test'].map((name) => server.url().replace('127.0.0.1', name));
    const { results } = await fetchAll(urls, { retries: 1 });
    expect(results).toMatchObject([{ status: 200 }, { fault: 'dns' }]);
  });
});

describe('allowedDomains', () => {
  test.for([
    ['a.test', 'https://www.a.test:8443/', 'https://nota.test/'],
    ['a.test', 'http://a.test./', 'http://a.test.evil.test/'],
    ['a.test', 'http://user@a.test/', 'http://a.test@evil.test/'],
    [' HTTPS://A.test/shop?x ', 'http://a.test/', 'http://b.test/'],
    ['*.a.test', 'http://x.y.a.test/', 'http://test/'],
    ['localhost:3000', 'http://localhost:3000/', 'http://localhost:3001/'],
    ['a.test:80', 'http://a.test/', 'https://a.test/'],
    ['bücher.test', 'http://xn--bcher-kva.test/', 'http://bucher.test/'],
    ['::1', 'http://[::1]:81/', 'http://[::2]/'],
    ['http://[::1]:81', 'http://[::1]:81/', 'http://[::1]:82/'],
  ])('%s takes %s but not %s', ([entry, inside, outside]) => {
    expect([inside, outside].map(offsiteTest([entry]))).toEqual([false, true]);
  });

  test.for(['', 'a.test,b.test', 'a b', 'shop.*'])('refuses the entry "%s"', (entry) => {
    expect(() => offsiteTest([entry])).toThrow('is not a domain');
  });

  test.for([false, true])('holds redirects to it unless it is turned off (render: %s)', async (render) => {
    const other = await site({ '*': 'other' });
    const home = await site({ '/': redirect(other.url()) });
    const allowedDomains = [home.origin];
    const held = await fetchAll([home.url(), other.url()], { render }, { allowedDomains });
    expect(held.stats['ignored.offsite']).toBe(2);
    expect(other.requests).toEqual([]);
    const free = await fetchAll([home.url()], { render }, { allowedDomains, middleware: [{ off: 'offsite' }] });
    expect(free.results[0].url).toBe(other.url());
  });
});
