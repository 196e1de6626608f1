import { readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { expect, test } from 'vitest';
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
