import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import fc from 'fast-check';
import { defineSpider } from 'render-crawl';
import { SaxesParser } from 'saxes';
import { expect, test } from 'vitest';
import { z } from 'zod';
import { tryContract } from '../../dist/dry-run/contracts.js';
import { junitXml } from '../../dist/dry-run/junit.js';
import { cli, site, tempDir } from '../support/harness.js';
import { json } from '../support/server.js';

const rows = [
  { name: 'a', size: { n: 0 }, tags: [] },
  { name: ' ', size: { n: 1 }, tags: ['x'] },
];
const routes = {
  '/': (_, res) => json(res, rows),
  '/none': (_, res) => json(res, []),
  '/odd': (_, res) => json(res, [{ name: 1 }]),
  '/slow': (_, res) => sleep(50).then(() => json(res, rows)),
  '/gone': (_, res) => json(res, [], 410),
  '/text': 'not JSON',
};

test.for([
  ['/', { items: 2, requests: { max: 1 }, fields: ['size.n'], status: [200, 201], maxLatency: 80_000 }, []],
  ['/', { items: 3, requests: 0 }, ['Expected 3 items, and got 2', 'Expected 0 requests, and got 1']],
  ['/', { items: { max: 1 }, requests: { min: 2 } }, ['at most 1 item,', 'at least 2 requests']],
  ['/', { fields: ['name', 'tags', 'no.such'] }, ["'name' is empty in 1 of 2", "'tags' is empty in 1", '2 of 2']],
  ['/', { schema: z.object({ tags: z.array(z.string()).min(1) }) }, ['refuses 1 of 2 items. The first: tags:']],
  ['/none', { fields: ['name'] }, ['at least 1 item']],
  ['/none', { fields: ['name'], items: { min: 0 } }, []],
  ['/odd', {}, ['does not fit the schema: name:']],
  ['/slow', { maxLatency: 10 }, ['within 10 ms']],
  ['/gone', {}, ['answered 410']],
  ['/gone', { status: 410 }, []],
  ['/gone', { status: 200 }, ['Expected status 200, and got 410']],
  ['/text', {}, ['is not JSON']],
])('a contract on %s with %o', async ([path, terms, expected]) => {
  const s = await site(routes);
  const spider = defineSpider({
    name: 'api',
    settings: { render: false, workDir: tempDir(), logLevel: 'silent' },
    schema: z.looseObject({ name: z.string() }),
    pipelines: [{ name: 'never', process: () => expect.unreachable() }],
    parse: (response) => [...response.json(), response.follow('/next')],
    onError() {},
  });
  const { breaches } = await tryContract(spider, { url: s.url(path), ...terms }, {});
  expect(breaches).toEqual(expected.map((text) => expect.stringContaining(text)));
});

test.for([
  [{ feilds: [] }, "contract 1: unknown key 'feilds'. Did you mean 'fields'"],
  [{ callback: 'prase' }, "Did you mean 'parse'"],
  [{ url: '/a' }, 'not an absolute URL'],
  [{ items: [1, 2] }, 'expected a number, or { min, max }'],
])('a wrong contract is refused when the spider is defined: %o', ([terms, message]) => {
  expect(() => defineSpider({ name: 's', parse() {}, contracts: [{ url: 'https://a.example/', ...terms }] })).toThrow(
    message,
  );
});

test('check goes past the cache, exits with 1 on a breach, and writes JUnit XML', async () => {
  const cwd = tempDir();
  const s = await site(routes);
  const write = (contracts) =>
    writeFileSync(
      join(cwd, 's.ts'),
      `export default { name: 's', settings: { render: false, cache: { enabled: true } }, parse: (r) => r.json(),
        contracts: ${JSON.stringify(contracts)} };`,
    );
  write([2, 5].map((items) => ({ url: s.url(), items })));
  const { code, stdout } = await cli(['check', 's.ts', '--junit', 'out/j.xml'], { cwd });
  expect([code, stdout, s.hits('/')]).toEqual([1, expect.stringContaining('1 passed, 1 failed'), 2]);
  expect(readFileSync(join(cwd, 'out/j.xml'), 'utf8')).toMatch(
    /<testsuite name="s" tests="2" failures="1".*message="Expected 5/s,
  );

  write([]);
  expect(await cli(['check', 's.ts'], { cwd })).toMatchObject({
    code: 2,
    stderr: expect.stringContaining('no contract'),
  });
});

test('JUnit XML is well formed whatever a page says', () => {
  const text = fc.oneof(fc.string(), fc.string({ unit: 'binary' }), fc.constantFrom('\ud800', '\0]]>', '\uffff'));
  const result = fc.record({ spider: text, title: text, elapsedMs: fc.nat(), breaches: fc.array(text) });
  const property = fc.property(fc.array(result), (results) => {
    const parser = new SaxesParser();
    let cases = 0;
    parser.on('opentag', ({ name }) => name === 'testcase' && cases++);
    parser.write(junitXml(results)).close();
    expect(cases).toBe(results.length);
  });
  fc.assert(property, { seed: 7 });
});
