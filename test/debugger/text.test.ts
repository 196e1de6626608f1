import { runInNewContext } from 'node:vm';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { headedCommand } from '../../dist/cli/debug-options.js';
import { redactUrl } from '../../dist/core/errors.js';
import { readLine } from '../../dist/debugger/pause.js';
import { maskSecrets } from '../../dist/debugger/secrets.js';
import { callsOf, literal } from '../../dist/recorder/spider-text.js';
import { isStable } from '../../dist/recorder/stable-names.js';
import { addStep } from '../../dist/recorder/steps.js';

const seeded = { seed: 7, numRuns: 500 };
const awkward = fc.string({
  unit: fc.oneof(fc.constantFrom(...'\\\'"`$\n\u2028\u202e\x1b'), fc.string({ unit: 'binary', maxLength: 1 })),
});

test("a page's text stays one string in a recorded spider", () => {
  fc.assert(
    fc.property(awkward, (text) => runInNewContext(literal(text)) === text && !/\p{Cc}/u.test(literal(text))),
    seeded,
  );
});

test('a known secret is masked as it is, in a URL and in JSON', () => {
  const secrets = fc.string({ minLength: 6, unit: fc.constantFrom(...'abcXYZ019&<>"\\ +/=é') });
  const hidden = (secret) =>
    [secret, encodeURIComponent(secret), JSON.stringify(secret).slice(1, -1)].every(
      (spelt) => maskSecrets(`[${spelt}]`, [secret]) === '[***]',
    );
  fc.assert(fc.property(secrets, hidden), seeded);
});

test.each([
  [
    'https://me:pw@a.example/?author=Ann&api_key=k1#id_token=t',
    'https://me:***@a.example/?author=Ann&api_key=***#id_token=***',
  ],
  ['{"accessToken": "abc", "passenger": "Bo"}', '{"accessToken": "***", "passenger": "Bo"}'],
  [
    '<input type=hidden value="v" name="_csrf"><input name="q" value="v">',
    '<input type=hidden value="***" name="_csrf"><input name="q" value="v">',
  ],
  ['sent Bearer abcdefghijklmnop and eyJhbGciOiJI.eyJzdWIiOiIx.c2ln', 'sent Bearer *** and ***'],
])('an unknown secret is masked by its name or shape: %s', (text, masked) => {
  expect(maskSecrets(text)).toBe(masked);
});

test('the command to watch a crawl has no output, job or secret', () => {
  const given = 'run pets.ts -O a.json --output=b.csv -oc.xml --redis redis://x --dashboard 80 -a tag=cats';
  expect(headedCommand(given.split(' '))).toBe('render-crawl run pets.ts -a tag=cats --headed');
  const secret = [
    '-a',
    'password=s3',
    '--set=auth.bearer=s3',
    '-salerts.webhook=https://h/s3',
    '-s',
    'proxy=http://u:s3@p',
  ];
  expect(headedCommand(['run', 'pets.ts', ...secret])).not.toContain('s3');
});

test.each([
  ['r', 'retry', ''],
  [' Quit ', 'quit', ''],
  ['r .card > a', 'retry', '.card > a'],
  ['s > a', 'try', 's > a'],
  ['select', 'try', 'select'],
])('at the pause, "%s" means %s', (line, name, selector) => {
  expect(readLine(line)).toEqual({ name, selector });
});

test('names that a build made up are not used in selectors', () => {
  const chosen = ['load-more', 'card__title', 'searchInput', 'address2', 'step-3'];
  const madeUp = [':r1:', 'css-1x2y3z', 'Button_root__a1B2c', 'ember1234', 'sc-bdVaJa', 'kPQxYz', 'hover:underline'];
  expect([...chosen, ...madeUp].filter(isStable)).toEqual(chosen);
});

test('keys, repeated clicks and scrolls fold into few actions', () => {
  const steps = [];
  for (const step of [
    { action: 'click', selector: '#q' },
    { action: 'fill', selector: '#q', value: 'c' },
    { action: 'fill', selector: '#q', value: 'cat' },
    { action: 'scroll' },
    { action: 'scroll' },
    { action: 'click', selector: '.more' },
    { action: 'scroll' },
    { action: 'click', selector: '.more' },
    { action: 'secret', selector: '#new', name: 'password' },
    { action: 'secret', selector: '#old', name: 'password' },
  ])
    addStep(steps, step);
  expect(callsOf(steps)).toEqual([
    "fill('#q', 'cat')",
    "scroll({ until: '.more' })",
    "click('.more', { repeat: 2 })",
    "fill('#new', secret('SPIDER_PASSWORD'))",
    "fill('#old', secret('SPIDER_PASSWORD_2'))",
  ]);
});

test.each([
  ['https://a.example/?key=k1&page=2: refused', 'https://a.example/?key=***&page=2: refused'],
  ['(at https://a.example/?X-Amz-Signature=k.1).', '(at https://a.example/?X-Amz-Signature=***).'],
  ['/a;jsessionid=k1?x=1', '/a;jsessionid=***'],
  ['/?user%5Btoken%5D=k1&amp;subscription-key=k2', '/?user%5Btoken%5D=***&amp;subscription-key=***'],
  ['/?next=/b?token=k1&to=%2Fc%3Fapi_key%3Dk2', '/?next=/b?token=***&to=%2Fc%3Fapi_key%3D***'],
  ['/?keyword=a&author=b&sort_key=c&compass=d&q=token', '/?keyword=a&author=b&sort_key=c&compass=d&q=token'],
])("keys in a URL's query are masked, once: %s", (text, masked) => {
  expect([redactUrl(text), redactUrl(masked)]).toEqual([masked, masked]);
});
