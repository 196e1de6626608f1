import { readdirSync, readFileSync } from 'node:fs';
import fc from 'fast-check';
import { request } from 'render-crawl';
import { describe, expect, test } from 'vitest';
import { agentName } from '../../dist/middleware/robots/robots.js';
import { forbiddingRule, parseRobots } from '../../dist/middleware/robots/rules.js';
import { needsShared, shared, site } from '../support/harness.js';
import { answer, fetchAll, inTurn, redirect, withoutMachineProxies } from '../support/http.js';

withoutMachineProxies();

const allows = (file, path, agent = 'bot') => !forbiddingRule(parseRobots(Buffer.from(file), agent), path);

/** The expectations in one of Google's text protobuf files. */
function* specCases(path) {
  const text = readFileSync(path, 'latin1').replace(/^\s*#.*/gm, '');
  const unquote = (literals) =>
    [...literals.matchAll(/"((?:[^"\\]|\\.)*)"/g)]
      .map(([, inside]) => inside)
      .join('')
      .replace(/\\(?:x(..)|(.))/g, (_all, hex, char) =>
        hex ? String.fromCharCode(Number.parseInt(hex, 16)) : ({ n: '\n', r: '\r', t: '\t' }[char] ?? char),
      );
  const cases = [];
  let file: Buffer;
  for (const [, key, literals, word] of text.matchAll(/(\w+):\s*(?:((?:"(?:[^"\\]|\\.)*"\s*)+)|([A-Z_]+))/g)) {
    const value = word ?? unquote(literals);
    if (key === 'robotstxt') file = Buffer.from(value, 'latin1');
    else if (key === 'testurl') cases.push({ file, testurl: value });
    else cases.at(-1)[key] = value;
  }
  yield* cases;
}

describe('rules', () => {
  test("passes every standard case of Google's robots.txt specification tests", (context) => {
    needsShared(context);
    const dir = shared('conformance/robotstxt-spec');
    const all = readdirSync(dir)
      .filter((name) => name.endsWith('.textproto'))
      .flatMap((name) => [...specCases(`${dir}/${name}`)]);
    const standard = all.filter(({ test_type }) => test_type !== 'GOOGLE_SPECIFIC');
    const wrong = standard.filter(({ file, testurl, useragent, expected_outcome }) => {
      const path = testurl.replace(/^\w+:\/\/[^/]*/, '') || '/';
      return allows(file, path, useragent) !== (expected_outcome === 'ALLOWED');
    });
    expect(wrong.map((one) => ({ ...one, file: String(one.file) }))).toEqual([]);
    expect(standard.length).toBe(124);
  });

  test.for([
    ['/a[1]|b', '/a[1]|b'],
    ['/a%5B1%5d', '/a[1]'],
    ['/~joe', '/%7ejoe'],
    ['/%62az', '/baz'],
    ['/my files', '/my files'],
    ['/voilà$', '/voilà'],
    ["/?q='", "/?q='"],
    ['/a-%2A.html', '/a-*.html'],
    ['/a$b', '/a$b'],
  ])('Disallow: %s covers %s', ([pattern, path]) => {
    const url = new URL(path, 'http://a.test');
    expect(allows(`User-agent: *\nDisallow: ${pattern}`, url.pathname + url.search)).toBe(false);
  });

  test('reads files as editors save them, up to the size limit', () => {
    const text = ' USER-AGENT : Bot/2 \r\n\r\nSitemap: /s.xml\r\nuser-agent: other\r\n\tDISALLOW:/a # why\r\n';
    const wide = Buffer.from(`\ufeff${text}`, 'utf16le');
    const long = `${'# padding\n'.repeat(51_200)}${text}`;
    for (const file of [text, `\ufeff${text}`, wide, Buffer.from(wide).swap16(), long]) {
      expect([allows(file, '/a'), allows(file, '/b')]).toEqual([false, true]);
    }
  });

  test("another bot's Crawl-delay is not ours", () => {
    const file = Buffer.from('User-agent: slow\nCrawl-delay: 10\n\nUser-agent: *\nDisallow: /a\nCrawl-delay: 0.5');
    expect(['slow', 'bot'].map((agent) => parseRobots(file, agent).delay)).toEqual([10_000, 500]);
  });

  test('patterns match as the regular expression that they stand for', () => {
    const from = (chars) => fc.string({ unit: fc.constantFrom(...chars), maxLength: 8 });
    const property = fc.property(from('ab/*'), fc.constantFrom('', '$'), from('ab/'), (pattern, end, path) => {
      const forbids = new RegExp(`^/${pattern.replaceAll('*', '.*')}${end}`).test(`/${path}`);
      expect(allows(`user-agent: *\ndisallow: /${pattern}${end}`, `/${path}`)).toBe(!forbids);
    });
    fc.assert(property, { seed: 1, numRuns: 3000 });
  });

  test('hostile files end', () => {
    expect(allows(`user-agent: *\ndisallow: /${'*a'.repeat(9999)}b`, `/${'a'.repeat(99_999)}`)).toBe(true);
    expect(allows(`user-agent: *\ndisallow${' '.repeat(400_000)}x`, '/')).toBe(true);
    const property = fc.property(fc.uint8Array({ maxLength: 99 }), (bytes) => allows(bytes, '/'));
    fc.assert(property, { seed: 1, examples: [[Uint8Array.of(0xff, 0xfe, 1)]] });
  });

  test.for([
    ['Mozilla/5.0 (compatible; render-crawl/0.1.0)', 'render-crawl'],
    ['PetBot/2.1 (+https://a.test/bot)', 'PetBot'],
    ['Mozilla/5.0 (X11) Chrome/140.0 ShopSpider/1.0', 'ShopSpider'],
    ['Mozilla/5.0 (X11) Chrome/140.0 Safari/537.36 (+https://a.test/bot/info)', 'render-crawl'],
  ])('%s is known as %s', ([userAgent, name]) => expect(agentName(userAgent)).toBe(name));
});

describe('a crawl', () => {
  const rules = answer(200, {}, 'User-agent: *\nDisallow: /\n\nUser-agent: render-crawl\nDisallow: /private');

  test.for([false, true])('obeys it, on redirects too, and says why (render: %s)', async (render) => {
    const server = await site({
      '/robots.txt': redirect('/r'),
      '/r': rules,
      '/hop': redirect('/private/b'),
      '*': 'ok',
    });
    const urls = ['/open', '/private/a', '/hop'].map(server.url);
    const { results, stats, log } = await fetchAll(urls, { robots: true, render });
    expect(results.map(({ status }) => status)).toEqual([200]);
    expect(stats['ignored.robots']).toBe(2);
    expect(log).toContain('line 5 says "Disallow: /private"');
    expect(['/robots.txt', '/private/a', '/private/b'].map(server.hits)).toEqual([1, 0, 0]);
  });

  test('can turn it off, and holds media to it but not to allowedDomains', async () => {
    const server = await site({ '/robots.txt': rules, '/hop': redirect('/private'), '*': 'ok' });
    const off = await fetchAll([server.url('/hop')], { robots: true }, { middleware: [{ off: 'robots' }] });
    expect([off.results[0].status, server.hits('/robots.txt')]).toEqual([200, 0]);
    const media = ['/a.jpg', '/private.jpg'].map((path) => ({ ...request(server.url(path)), purpose: 'media' }));
    await fetchAll(media, { robots: true }, { allowedDomains: ['a.test'] });
    expect(['/a.jpg', '/private.jpg'].map(server.hits)).toEqual([1, 0]);
  });

  test('takes 4xx for no rules, and 5xx for a ban while it lasts', async () => {
    const files = [
      answer(403, {}, 'User-agent: *\nDisallow: /'),
      redirect('/robots.txt'),
      inTurn(answer(503), (req) => req.socket.destroy(), rules),
      answer(500),
      (req) => req.socket.destroy(),
    ];
    const servers = await Promise.all(files.map((file) => site({ '/robots.txt': file, '/': 'ok' })));
    const urls = servers.map((server) => server.url());
    const { results, log } = await fetchAll(urls, { robots: true, retries: 2, retryDelay: 20 });
    expect(servers.map((server) => server.hits('/'))).toEqual([1, 1, 1, 0, 0]);
    expect(log).toContain('robots.txt answered 500');
    expect(results[4]).toMatchObject({
      fault: 'network',
      url: urls[4],
      message: expect.stringContaining('robots.txt'),
    });
  });

  test('keeps Crawl-delay from the first pages on', async () => {
    const server = await site({ '/robots.txt': answer(200, {}, 'User-agent: *\nCrawl-delay: 0.2'), '*': 'ok' });
    await fetchAll(['/1', '/2', '/3', '/4'].map(server.url), { robots: true });
    // Timed from robots.txt, which was answered before any page was sent: load can only lengthen this.
    expect(server.requests[4].at - server.requests[0].at).toBeGreaterThanOrEqual(595);
  });
});
