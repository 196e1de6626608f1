import fc from 'fast-check';
import { request, UsageError } from 'render-crawl';
import { describe, expect, test } from 'vitest';
import { assertStorable, decode, encode } from '../../dist/core/codec.js';
import { checkSpider } from '../../dist/core/define-spider.js';
import { redactUrl } from '../../dist/core/errors.js';
import { canonicalUrl, fingerprint } from '../../dist/core/fingerprint.js';
import { assignmentLayer, environmentLayers, resolveSettings, settingPaths } from '../../dist/core/settings/layers.js';
import { printable } from '../../dist/util/terminal-text.js';

describe('the codec', () => {
  test('gives back whatever it calls storable', () => {
    const { value } = fc.letrec((tie) => ({
      value: fc.oneof(
        { maxDepth: 4 },
        fc.oneof(fc.string({ unit: 'binary' }), fc.constantFrom('date', null, true, Number.NaN, /a/gi), fc.integer()),
        fc.oneof(
          fc.bigInt(),
          fc.date(),
          fc.uint8Array().map((bytes) => Buffer.from(bytes)),
        ),
        fc.array(tie('value'), { maxLength: 3 }),
        fc.array(tie('value'), { maxLength: 3 }).map((members) => new Set(members)),
        fc.array(fc.tuple(fc.string(), tie('value')), { maxLength: 3 }).map((entries) => new Map(entries)),
        fc.dictionary(fc.constantFrom('$', 'v', 'a'), tie('value'), { noNullPrototype: true }),
      ),
    }));
    fc.assert(
      fc.property(value, (given) => {
        assertStorable(given, 'meta');
        expect(decode(encode(given))).toEqual(given);
      }),
      { seed: 3, numRuns: 500 },
    );
  });

  test('names what it cannot store', () => {
    const loop = { list: [] };
    loop.list.push(loop);
    expect(() => assertStorable(loop, 'meta')).toThrow('meta.list.0 is a circular reference');
    expect(() => assertStorable({ at: new URL('http://a.test') }, 'meta')).toThrow('meta.at is an instance of URL');
  });
});

describe('duplicates', () => {
  const same = (a, b) => fingerprint(request(`http://a.test${a}`)) === fingerprint(request(`http://a.test${b}`));

  test.for([
    ['/#/cats', '/#/cats#top', true],
    ['/#top', '/', true],
    ['/?b=1&a=2', '/?a=2&b=1', true],
    ['/%7Ea?q=a+b', '/~a?q=a%20b', true],
    ['/#/cats', '/#/dogs', false],
    ['/#!cats', '/', false],
    ['/?a=1&a=2', '/?a=2&a=1', false],
    ['/a%2Fb', '/a/b', false],
  ])('%s and %s: %s', ([a, b, expected]) => expect(same(a, b)).toBe(expected));

  test('method, body and session tell requests apart', () => {
    const options = [{}, { method: 'HEAD' }, { body: 'a' }, { body: 'b' }, { session: 'x' }];
    expect(new Set(options.map((one) => fingerprint(request('http://a.test/', one)))).size).toBe(5);
  });

  test('a canonical URL is its own canonical form', () => {
    fc.assert(
      fc.property(fc.webUrl({ withQueryParameters: true, withFragments: true }), (url) => {
        expect(canonicalUrl(canonicalUrl(url))).toBe(canonicalUrl(url));
      }),
      { seed: 4, numRuns: 300 },
    );
  });
});

describe('settings', () => {
  const set = (...assignments) => resolveSettings(assignments.map(assignmentLayer));

  test('text is read as the setting needs it', () => {
    expect(
      set('userAgent=123', 'robots=False', 'allowStatus=404,410', 'render=auto', 'browser.block=font'),
    ).toMatchObject({
      userAgent: '123',
      robots: false,
      allowStatus: [404, 410],
      render: 'auto',
      browser: { block: ['font'] },
    });
    expect(set('auth.username=a', 'auth.password=123').auth).toEqual({ username: 'a', password: '123' });
  });

  test('actions are given as JSON', () => {
    expect(set('actions=[{"action":"click","selector":"a,b"}]').actions).toMatchObject([
      { action: 'click', selector: 'a,b' },
    ]);
    expect(() => set('actions=[{"action":"clik"}]')).toThrow(/action 1.*clik/);
  });

  test('an error names the source and the value', () => {
    expect(() => set('delay=1', 'concurrency=many')).toThrow(/from -s concurrency: concurrency: .*'many'/);
    expect(() => environmentLayers({ RENDER_CRAWL_CONCURENCY: '1' })).toThrow('mean RENDER_CRAWL_CONCURRENCY?');
  });

  test('variables reach into groups', () => {
    const env = { RENDER_CRAWL_BROWSER_PAGES: '2', RENDER_CRAWL_CONCURRENCY_PER_HOST: '3', RENDER_CRAWL_BROWSER: '/x' };
    expect(resolveSettings(environmentLayers(env))).toMatchObject({ browser: { pages: 2 }, concurrencyPerHost: 3 });
  });

  test('any text gives settings or a UsageError', () => {
    const key = fc.oneof(
      fc.constantFrom('__proto__.x', ...settingPaths().map(({ path }) => path.join('.'))),
      fc.string(),
    );
    fc.assert(
      fc.property(key, fc.oneof(fc.string(), fc.json()), (name, text) => {
        try {
          expect(set(`${name}=${text}`).concurrency).toBeGreaterThan(0);
        } catch (error) {
          expect(error).toBeInstanceOf(UsageError);
        }
      }),
      { seed: 5, numRuns: 500 },
    );
    expect({}.x).toBeUndefined();
  });
});

test("a spider's misspelt key is refused, and its own data is not", () => {
  expect(() => checkSpider({ name: 'a', start_urls: [] })).toThrow("Did you mean 'startUrls'");
  expect(() => checkSpider({ name: 'a', pipelines: [() => {}] })).toThrow('If it is a factory, call it');
  expect(checkSpider({ name: 'a', parse2() {}, pageSize: 5 }).pageSize).toBe(5);
});

test('passwords and control characters do not reach a terminal', () => {
  expect(redactUrl('at redis://:s3@cret@host:1/0 and http://u:p@h/')).toBe(
    'at redis://:***@host:1/0 and http://u:***@h/',
  );
  expect(printable('a\x1b[2J\r\u202eb\n')).toBe('a\\u001b[2J\\u000d\\u202eb\n');
});
