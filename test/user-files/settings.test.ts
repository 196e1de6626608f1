import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { fill } from 'render-crawl';
import { expect, test } from 'vitest';
import { assignmentLayer, settingPaths } from '../../dist/core/settings/layers.js';
import { explainSettings } from '../../dist/user-files/explain-settings.js';
import { cli, tempDir } from '../support/harness.js';

test('settings shows each value and where it came from', async () => {
  const cwd = tempDir();
  writeFileSync(join(cwd, 'render-crawl.config.ts'), "export default { delay: 1, headers: { accept: 'a/b' } };");
  writeFileSync(join(cwd, 's.ts'), "export default { name: 's', settings: { headers: { from: 'me' } } };");
  const { stdout } = await cli(['settings', '--spider', 's.ts', '-s', 'browser.pages=3'], {
    cwd,
    env: { RENDER_CRAWL_RETRIES: '7' },
  });
  expect(stdout.split('\n').map((line) => line.split(/ {2,}/))).toEqual(
    expect.arrayContaining([
      ['concurrency', '16', 'default'],
      ['maxPages', '(none)', 'default'],
      ['delay', '1', 'render-crawl.config.ts'],
      ['headers.accept', "'a/b'", 'render-crawl.config.ts'],
      ['headers.from', "'me'", "the spider 's'"],
      ['retries', '7', 'RENDER_CRAWL_RETRIES'],
      ['browser.pages', '3', '-s browser.pages'],
    ]),
  );
  const one = await cli(['settings', 'delay', '--json'], { cwd });
  expect(JSON.parse(one.stdout)).toEqual({ delay: { value: 1, source: 'render-crawl.config.ts' } });
});

test('a key picks a setting or a group', () => {
  expect(explainSettings([], 'concurrency')).toHaveLength(1);
  expect(explainSettings([], 'cache').map(({ key }) => key)).toContain('cache.dir');
  expect(() => explainSettings([], 'cahce')).toThrow("Did you mean 'cache'");
});

test.for([
  { auth: { bearer: 'SECRET' } },
  { auth: { username: 'ann', password: 'SECRET' } },
  { headers: { Cookie: 'a=SECRET', 'X-Api-Key': 'SECRET' } },
  { proxy: 'ann:SECRET@proxy.example:80' },
  { rotate: { proxies: ['http://ann:SECRET@SECRET /SECRET@proxy.example'] } },
  { sessions: { a: { proxy: 'socks5://SECRET@proxy.example' } } },
  { browser: { endpoint: 'wss://b.example/?key=SECRET', args: ['--proxy-server=http://a:SECRET@p.example'] } },
  { feeds: ['ftp://ann:SECRET@files.example/a.json'] },
  { actions: [fill('#p', 'SECRET')] },
  {
    dashboardToken: 'SECRET-SECRET-SECRET',
    alerts: { webhook: 'https://h.example/SECRET', smtp: 'smtp://SECRET.example' },
  },
])('secrets are hidden: %j', (values) => {
  const shown = JSON.stringify(explainSettings([{ source: 'here', values }]));
  expect(shown).toContain('***');
  expect(shown).not.toContain('SECRET');
});

test('any -s is taken, or refused with an error of ours', () => {
  const paths = settingPaths().map(({ path }) => path.join('.'));
  const key = fc.tuple(
    fc.constantFrom(...paths, '__proto__', 'constructor'),
    fc.constantFrom('', '', '.a', '.__proto__.a', '.'),
  );
  const property = fc.property(key, fc.oneof(fc.string(), fc.json({ maxDepth: 2 })), (parts, text) => {
    try {
      explainSettings([assignmentLayer(`${parts.join('')}=${text}`)]);
    } catch (error) {
      expect(error.name, error.stack).toBe('UsageError');
    }
    expect({}.a).toBeUndefined();
  });
  fc.assert(property, { seed: 7, numRuns: 500 });
});
