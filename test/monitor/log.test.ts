import fc from 'fast-check';
import { expect, onTestFinished, test } from 'vitest';
import { openLog, standardError } from '../../dist/monitor/log.js';

function logTo(stream) {
  return openLog('s', { logLevel: 'info' }, stream).log;
}

test('passwords and keys are hidden, and the fields beside a URL are left whole', () => {
  const lines = [];
  const log = logTo({ write: (line) => lines.push(JSON.parse(line)) });
  log.info(
    { url: 'http://a.test', email: 'me@b.test', request: { headers: { cookie: 'c' } } },
    'via http://me:pw@p.test/?api_key=k',
  );
  log.debug('not shown');
  expect(lines).toEqual([
    {
      ...{ level: 'info', time: expect.any(String), spider: 's', msg: 'via http://me:***@p.test/?api_key=***' },
      ...{ url: 'http://a.test', email: 'me@b.test', request: { headers: { cookie: '***' } } },
    },
  ]);
});

test('on a terminal, any text makes one entry that cannot steer it', () => {
  const { isTTY } = process.stderr;
  process.stderr.isTTY = true;
  onTestFinished(() => {
    process.stderr.isTTY = isTTY;
  });
  const part = fc.oneof(fc.string(), fc.constantFrom('http://a', ':', '@', '"', '\\', '\n', '\r', '\x1b[2J', '\x9b'));
  const words = fc.array(part).map((parts) => parts.join(''));
  fc.assert(
    fc.property(words, words, words, (a, b, message) => {
      const entries = [];
      logTo(standardError((text) => void entries.push(text))).warn({ a, b }, message);
      // biome-ignore lint/suspicious/noControlCharactersInRegex: these are the log's own colours
      expect(entries.join('').replace(/\x1b\[\d+m/g, '')).toMatch(/^\d\d:\d\d:\d\d warn (\P{Cc}|\n(?!\S))*$/u);
    }),
    { seed: 7 },
  );
});
