import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { UsageError } from 'render-crawl';
import { expect, test } from 'vitest';
import { Jar } from '../../dist/download/sessions/jar.js';
import { cookieEntry } from '../../dist/download/sessions/state.js';
import { readState } from '../../dist/download/sessions/state-file.js';
import { parseState } from '../../dist/download/sessions/state-formats.js';
import { tempDir } from '../support/harness.js';

const cookie = {
  name: 'id',
  value: 'é1',
  domain: '.shop.example',
  path: '/',
  expires: 4e9,
  httpOnly: true,
  secure: true,
  sameSite: 'Lax',
};
const netscape = '# Netscape HTTP Cookie File\n\n#HttpOnly_.shop.example\tTRUE\t/\tTRUE\t4000000000\tid\té1\n';

function read(content) {
  const file = join(tempDir(), 'my cookiés');
  writeFileSync(file, content);
  return readState(file);
}

test.each([
  ['storage state', JSON.stringify({ cookies: [cookie], origins: [] })],
  [
    'an extension',
    JSON.stringify([
      { ...cookie, domain: 'shop.example', hostOnly: false, expires: undefined, expirationDate: 4e9, sameSite: null },
    ]),
  ],
  [
    'milliseconds and capitals',
    JSON.stringify([{ Name: 'id', Value: 'é1', Domain: '.SHOP.example', Expiry: 4e12, HttpOnly: 'true', Secure: 1 }]),
  ],
  ['cookies.txt', netscape],
  ['cookies.txt with a BOM and CRLF', `\ufeff${netscape.replaceAll('\n', '\r\n')}`],
  ['cookies.txt in UTF-16', Buffer.from(`\ufeff${netscape}`, 'utf16le')],
  ['cookies.txt with spaces', netscape.replaceAll('\t', '   ').replaceAll('TRUE', 'true')],
])('reads %s', (_name, content) => {
  expect(read(content)).toEqual({ cookies: [cookie], origins: [] });
});

test.each([
  [`${netscape}secret=1`, 'line 4 is not the seven fields'],
  ['{\n"cookies": [{"value": "secret" "name"', 'JSON is broken at line 2'],
  ['[{"name": "a", "value": "secret"}]', 'cookie 1 needs a name, a value and a domain'],
  ['{"secret": 1}', 'no list of cookies'],
  ['', 'it is empty'],
  [netscape.replaceAll('\t', ';'), 'line 3 was saved by a spreadsheet'],
  [netscape.replace('4000000000', '4.0E+09'), 'line 3 was saved by a spreadsheet'],
  [`\`\`\`\n${netscape}`, 'code fence'],
  [Buffer.from(netscape, 'latin1'), 'Line 3 is not UTF-8'],
])('a wrong file is refused without being quoted', (content, message) => {
  expect(() => read(content)).toThrow(message);
  expect(() => read(content)).not.toThrow('secret');
});

test('a value written as a long number keeps its digits', () => {
  expect(read('[{"name":"a","domain":"a.example","value":1234567890123456789}]').cookies[0].value).toBe(
    '1234567890123456789',
  );
});

test('any text gives cookies that the jar takes, or an error of ours', () => {
  const field = fc.oneof(fc.jsonValue({ maxDepth: 1 }), fc.constantFrom('.a.example', 'TRUE', '/', '[::1]', 1e300));
  const row = fc.record(
    Object.fromEntries(Object.keys(cookie).map((key) => [key, fc.oneof(fc.constant(cookie[key]), field)])),
  );
  const texts = fc.oneof(
    fc.string(),
    fc.json(),
    fc.array(row, { maxLength: 2 }).map((rows) => JSON.stringify(rows)),
    fc
      .array(field, { minLength: 6, maxLength: 8 })
      .map((cells) => cells.map((cell) => JSON.stringify(cell).replaceAll('"', '')).join('\t')),
  );
  fc.assert(
    fc.property(texts, (text) => {
      try {
        new Jar().apply(parseState(text).cookies.map(cookieEntry));
      } catch (error) {
        expect(error).toBeInstanceOf(UsageError);
      }
    }),
    { seed: 3, numRuns: 1000 },
  );
});
