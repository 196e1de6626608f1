import { readFileSync } from 'node:fs';
import fc from 'fast-check';
import { click, evaluate, fill, scroll, UsageError, waitFor, waitForResponse } from 'render-crawl';
import { expect, test } from 'vitest';
import { describeAction } from '../../dist/core/action.js';
import { actionNames, checkActions } from '../../dist/core/action-check.js';
import { decode, encode } from '../../dist/core/codec.js';
import { urlMatcher } from '../../dist/core/url-pattern.js';
import { runActions } from '../../dist/page-actions/run.js';

const seeded = { seed: 7, numRuns: 300 };

test('a builder gives plain data, which can be stored', () => {
  expect(click('.more')).toStrictEqual({ action: 'click', selector: '.more' });
  const actions = checkActions(
    [scroll(), waitForResponse(/api/i), evaluate((n) => n + 1, 1), { action: 'evaluate', fn: () => 1 }],
    'Here',
  );
  expect(decode(encode(actions))).toEqual(actions);
});

test.for([
  [{ action: 'clik', selector: 'a' }, "Here: action 1: there is no action 'clik'. Did you mean 'click'?"],
  [{ action: 'waitForSelector', selector: 'a' }, "Did you mean 'waitFor'?"],
  [click('a', { optinal: true }), "unknown key 'optinal'. Did you mean 'optional'?"],
  [click('a', { repeat: 'forever' }), "or 'untilGone'"],
  [waitFor(' '), 'expected a selector'],
  [waitFor('a', { state: 'hidden', count: 2 }), 'count cannot go with'],
  [scroll, 'Call the builder'],
  [evaluate('1 +'), 'cannot be sent to the page'],
  [evaluate(Math.random), 'has no source text'],
  [
    evaluate(
      (f) => f(),
      () => 1,
    ),
    'arg is a function',
  ],
])('a wrong action is refused with its fix: %#', ([action, words]) => {
  expect(() => checkActions([action], 'Here')).toThrow(words);
});

test('any value is an action or a UsageError', () => {
  const fields = fc.dictionary(fc.constantFrom('selector', 'fn', 'arg', 'ms', 'files', 'timeout'), fc.anything());
  const named = fc
    .tuple(fc.constantFrom(...actionNames, 'constructor'), fields)
    .map(([action, rest]) => ({ action, ...rest }));
  fc.assert(
    fc.property(fc.oneof(fc.anything(), named), (given) => {
      try {
        expect(actionNames).toContain(checkActions([given], 'Here')[0].action);
      } catch (error) {
        expect(error).toBeInstanceOf(UsageError);
      }
    }),
    seeded,
  );
});

test('what is typed stays out of messages', () => {
  expect(describeAction(fill('#password', 'hunter2'))).toBe("fill('#password')");
});

test.for([
  ['/api/pets', true],
  ['**/api/*', true],
  ['/api/*', true],
  ['*/api/*', true],
  ['**/api/pets?page=*', true],
  ['https://*.example/**', true],
  ['**/{cats,pets}', true],
  ['https://*.example/*', false],
  ['**/api', false],
  ['/cats', false],
  [/page=\d/g, true],
])('the URL pattern %s', ([pattern, fits]) => {
  const matches = urlMatcher(pattern);
  const url = 'https://shop.example/api/pets?page=2';
  expect([matches(url), matches(url)]).toEqual([fits, fits]);
});

test('a glob agrees with the regular expression that it stands for', () => {
  const text = (...units: string[]) => fc.string({ unit: fc.constantFrom(...units), maxLength: 8 });
  fc.assert(
    fc.property(text('a', 'b', '/', '*'), text('a', 'b', '/'), (start, url) => {
      const glob = `${start}*`;
      const source = `**${glob}`.replace(/\*+/g, (stars) => (stars === '*' ? '[^/]*' : '.*'));
      expect(urlMatcher(glob)(url)).toBe(new RegExp(`^${source}$`).test(url));
    }),
    seeded,
  );
});

test('an observer hears of each action, and can have a failed one retried or skipped', async () => {
  let calls = 0;
  const spider = {
    flaky: () => (++calls > 1 ? 'well' : Promise.reject(new Error('no'))),
    broken: () => Promise.reject(new Error('no')),
  };
  const stage = {
    page: { isClosed: () => false },
    signal: new AbortController().signal,
    settle() {},
    noteInput() {},
    request: {},
    runtime: { spider, settings: { actionTimeout: 5000 } },
  };
  const verdicts = ['retry', 'skip', 'fail'];
  const heard = [];
  const results = [];
  await runActions(stage, {
    actions: ['flaky', 'broken', 'broken', 'flaky'].map((name) => ({ action: 'custom', name })),
    results,
    observer: { before: (_action, index) => heard.push(index), failed: async () => verdicts.shift() },
  });
  expect(heard).toEqual([0, 0, 1, 2]);
  expect(results.map(({ status }) => status)).toEqual(['success', 'skipped', 'failed', 'skipped']);
});

test('the reference has a row for each action', () => {
  const page = readFileSync(new URL('../../docs/actions.md', import.meta.url), 'utf8');
  expect(actionNames.filter((name) => !page.includes(`| \`${name}(`))).toEqual([]);
});
