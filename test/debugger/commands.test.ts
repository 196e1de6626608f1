import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync, renameSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { click, defineSpider } from 'render-crawl';
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest';
import { packagePath } from '../../dist/util/package.js';
import { crawlAll } from '../support/crawl.js';
import { tempDir } from '../support/harness.js';
import { json, serve } from '../support/server.js';

let site;
beforeAll(async () => {
  site = await serve({
    '/': `<h1>Cats</h1><a href="/dogs">Dogs</a><ul></ul>
      <button onclick="document.querySelector('ul').innerHTML += '<li>Tom'; fetch('/clicked')">More</button>`,
    '/dogs': '<h1>Dogs</h1>',
    '/api': (_req, res) => json(res, { cats: 3 }),
  });
});
afterAll(() => site.close());

function cli(args, cwd = tempDir()) {
  const env = { ...process.env, BROWSER: process.execPath };
  const child = spawn(process.execPath, [packagePath('dist/cli/main.js'), ...args], { cwd, env });
  const run = { child, out: '', err: '', code: once(child, 'close').then(([code]) => code) };
  child.stdout.on('data', (text) => (run.out += text));
  child.stderr.on('data', (text) => (run.err += text));
  onTestFinished(() => void child.kill());
  return run;
}

test('shell runs piped lines in turn on one live page', async () => {
  const run = cli(['shell', site.url('/')]);
  run.child.stdin.end(
    [
      "response.css('h1::text').get()",
      "click('button')",
      "await act(click('button'))",
      "response.css('li')",
      "const count = await page.locator('li').count()",
      'count * 10',
      "click('a')",
      "response.css('h1').text()",
      "await fetch('/api', { render: false })",
      'response.json()',
      "fetch('/')",
      'view()',
    ].join('\n'),
  );
  expect(await run.code, run.err).toBe(0);
  const lines = run.out.trim().split('\n');
  expect(lines.slice(0, -1)).toEqual([
    "'Cats'",
    '2 matches',
    '  <li>Tom</li>',
    '  <li>Tom</li>',
    '20',
    "'Dogs'",
    '{ cats: 3 }',
  ]);
  expect(readFileSync(lines.at(-1).slice(1, -1), 'utf8')).toContain('<h1>Cats</h1>');
  expect(run.err).toContain("✓ click('button')");
});

test('shell goes on after an error in a piped line, and exits 1', async () => {
  const run = cli(['shell', site.url('/'), '--no-render']);
  run.child.stdin.end("nothing()\nclick('a')\nresponse.rendered\n");
  expect(await run.code).toBe(1);
  expect(run.out).toMatch(/nothing is not defined\n.*There is no live page.*\nfalse/s);
});

test('--watch runs again when the spider or a file that it imports is saved, broken or not', async () => {
  const folder = tempDir();
  const spider = `import { word } from './word.js';
    export default { name: 'w', startUrls: ['${site.url('/dogs')}'], settings: { render: false }, *parse() { yield { word }; } };`;
  writeFileSync(join(folder, 'word.ts'), "export const word = 'one';");
  writeFileSync(join(folder, 'w.ts'), 'export default {');
  const run = cli(['run', 'w.ts', '--watch'], folder);
  const waited = (times) =>
    expect.poll(() => run.err.split('Waiting for a change').length - 1, { timeout: 60_000 }).toBe(times);
  await waited(1);
  writeFileSync(join(folder, 'draft'), spider);
  renameSync(join(folder, 'draft'), join(folder, 'w.ts'));
  await waited(2);
  writeFileSync(join(folder, 'word.ts'), "export const word = 'two';");
  await waited(3);
  expect(run.out).toBe('{"word":"one"}\n{"word":"two"}\n');
  run.child.kill();
  expect(await run.code).toBe(143);
});

test('slow waits before an action, in time that the try is not charged for', async () => {
  const before = site.requests.length;
  const spider = defineSpider({
    name: 'slow',
    startUrls: [site.url('/')],
    actions: [click('button')],
    parse: () => ({ ok: true }),
  });
  const { items } = await crawlAll(spider, { settings: { timeout: 5000, retries: 0, debug: { slow: 5100 } } });
  const at = (path) => site.requests.slice(before).find((one) => one.path === path).at;
  expect(items).toEqual([{ ok: true }]);
  expect(at('/clicked') - at('/')).toBeGreaterThan(5000);
});

test('record refuses a file that exists before it opens a window', async () => {
  const folder = tempDir();
  writeFileSync(join(folder, 'pets.ts'), 'mine');
  const run = cli(['record', site.url('/'), '-o', 'pets.ts'], folder);
  expect(await run.code).toBe(2);
  expect(run.err).toContain('replace it with -O');
});
