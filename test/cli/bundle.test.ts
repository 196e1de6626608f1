import { execFileSync } from 'node:child_process';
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

test("the bundle's WebAssembly is left unoptimised, and any other is not", ({ skip }) => {
  skip(Number.parseInt(process.versions.node, 10) > 26, "V8's flags are known only up to Node 26");
  // One function, which counts down to 0. V8 shares the code of equal modules, so each gets a last section of its own.
  const countdown = '0061736d0100000001050160017f0003020100070501016600000a10010e000340200041016b22000d000b0b';
  const script = `import { plainWebAssembly } from '${pathToFileURL(join(root, 'dist/bundle/v8-flags.js'))}';
    const both = [plainWebAssembly(), WebAssembly].map(({ Module, Instance }, at) => {
      return new Instance(new Module(Buffer.from('${countdown}0002013' + at, 'hex'))).exports.f;
    });
    do {
      for (const count of both) count(1e7);
      await new Promise((go) => setTimeout(go, 200));
    } while (!%IsTurboFanFunction(both[1]));
    console.log(%IsLiftoffFunction(both[0]));`;
  const flags = ['--allow-natives-syntax', '--input-type=module'];
  expect(execFileSync(process.execPath, flags, { input: script, encoding: 'utf8', timeout: 20_000 })).toBe('true\n');
});
