import { existsSync, mkdirSync, readdirSync, readFileSync, statSync, utimesSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { runInThisContext } from 'node:vm';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { asciiScript } from '../../src/bundle/ascii-script.js';
import { cli, jsonLines, root, site, tempDir } from '../support/harness.js';

test('the code cache is written once, and again when it is damaged', async () => {
  const env = { XDG_CACHE_HOME: tempDir() };
  const folder = join(env.XDG_CACHE_HOME, 'render-crawl', 'code');
  const help = await cli(['--help'], { env });
  const file = join(folder, readdirSync(folder)[0]);
  const { ino } = statSync(file);
  expect(await cli(['--help'], { env })).toEqual(help);
  expect(statSync(file).ino).toBe(ino);

  const damaged = readFileSync(file).fill(0xff, 2000);
  writeFileSync(file, damaged);
  expect(await cli(['--help'], { env })).toEqual(help);
  expect(readFileSync(file).equals(damaged)).toBe(false);
});

test("Playwright's code cache is written once, and the smaller heap of a rendered crawl spoils no cache", async () => {
  const env = { XDG_CACHE_HOME: tempDir() };
  const server = await site({ '/': '<h1>Hi</h1>' });
  const files = () =>
    ['code', 'playwright-code'].map((name) => {
      const folder = join(env.XDG_CACHE_HOME, 'render-crawl', name);
      return readdirSync(folder).map((file) => statSync(join(folder, file)).ino);
    });
  const first = await cli(['fetch', server.url()], { env });
  const written = files();
  expect(written.map(({ length }) => length)).toEqual([1, 2]);
  expect(first.stdout).toContain('<h1>Hi</h1>');
  expect((await cli(['fetch', server.url()], { env })).stdout).toBe(first.stdout);
  expect(files()).toEqual(written);
});

test("a module that Node itself loads gets the same classes as the spider's file", async () => {
  const cwd = tempDir();
  writeFileSync(join(cwd, 'helper.mjs'), `export * from '${pathToFileURL(join(root, 'dist/index.js'))}';`);
  writeFileSync(
    join(cwd, 'spider.mjs'),
    `import { DropItem } from 'render-crawl';
    import * as helper from './helper.mjs';
    export default { name: 'one', startUrls: [], open: () => console.log(DropItem === helper.DropItem), parse() {} };`,
  );
  expect(jsonLines((await cli(['run', 'spider.mjs'], { cwd })).stdout)).toEqual([true]);
});

test('the cache of compiled spiders keeps its newest thousand files', async () => {
  const [cwd, env] = [tempDir(), { XDG_CACHE_HOME: tempDir() }];
  const folder = join(env.XDG_CACHE_HOME, 'render-crawl', 'compiled');
  mkdirSync(folder, { recursive: true });
  for (let age = 0; age < 1010; age++) {
    writeFileSync(join(folder, `${age}.mjs`), '');
    utimesSync(join(folder, `${age}.mjs`), 5000 - age, 5000 - age);
  }
  writeFileSync(join(cwd, 'spider.mjs'), "export default { name: 'one', startUrls: [], parse() {} };");
  await cli(['run', 'spider.mjs'], { cwd, env });
  expect([0, 999, 1000].map((age) => existsSync(join(folder, `${age}.mjs`)))).toEqual([true, true, false]);
});

test('a script that is put into ASCII means what it did', () => {
  const text = fc.tuple(fc.nat(40_000), fc.string({ unit: 'binary' })).map(([size, end]) => 'x'.repeat(size) + end);
  fc.assert(
    fc.property(fc.array(text, { maxLength: 6 }), (texts) => {
      const source = texts.map((one) => `${JSON.stringify(one)}, // é`).join('\n');
      const script = asciiScript('[', Buffer.from(source), '\n]');
      expect(Buffer.byteLength(script)).toBe(script.length);
      expect(runInThisContext(script)).toEqual(texts);
    }),
    { seed: 1 },
  );
  expect(asciiScript('', Buffer.from('await import("a")'), '')).toBe('await importModule("a")');
});

test("the HTTP parser is left unoptimised, and a spider's own WebAssembly is not", async () => {
  const cwd = tempDir();
  const server = await site({ '*': 'Hi' });
  // One function that counts a number down to 0.
  const countdown = '0061736d0100000001050160017f0003020100070501016600000a10010e000340200041016b22000d000b0b';
  writeFileSync(
    join(cwd, 'spider.mjs'),
    `import { setFlagsFromString } from 'node:v8';
    export default {
      name: 'one',
      startUrls: Array.from({ length: 20 }, (_, id) => '${server.url('/')}' + id),
      settings: { render: false },
      open: () => setFlagsFromString('--trace-wasm-compilation-times --allow-natives-syntax'),
      parse() {},
      async close() {
        const { instance } = await WebAssembly.instantiate(Buffer.from('${countdown}', 'hex'));
        instance.exports.f(1e7);
        const isOptimised = new Function('f', 'return %IsTurboFanFunction(f)');
        for (let left = 400; left > 0 && !isOptimised(instance.exports.f); left--) await new Promise((go) => setTimeout(go, 50));
      },
    };`,
  );
  const { stdout } = await cli(['run', 'spider.mjs'], { cwd });
  const sizes = (tier) => [...stdout.matchAll(`using ${tier}.*?bodysize (\\d+)`)].map(([, size]) => Number(size));
  expect(Math.max(...sizes('Liftoff'))).toBeGreaterThan(10_000);
  expect(sizes('TurboFan')).toEqual([14]);
});
