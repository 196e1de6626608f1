import { existsSync, mkdirSync, readdirSync, readFileSync, symlinkSync, utimesSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { expect, test } from 'vitest';
import { cli, jsonLines, root, site, tempDir } from '../support/harness.js';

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

test('a TypeScript spider is compiled, and the package that it imports is not', async () => {
  const [cwd, env] = [tempDir(), { XDG_CACHE_HOME: tempDir() }];
  mkdirSync(join(cwd, 'node_modules'));
  symlinkSync(root, join(cwd, 'node_modules/render-crawl'), 'junction');
  writeFileSync(
    join(cwd, 'spider.ts'),
    `import { defineSpider, isRequest } from 'render-crawl';
    import { makeResponse } from 'render-crawl/testing';
    const open = (): void => console.log(isRequest(makeResponse('', { url: 'http://a.test/' }).request));
    export default defineSpider({ name: 'one', startUrls: [], open, parse() {} });`,
  );
  expect(jsonLines((await cli(['run', 'spider.ts'], { cwd, env })).stdout)).toEqual([true]);
  expect(readdirSync(join(env.XDG_CACHE_HOME, 'render-crawl', 'compiled'))).toEqual([
    expect.stringContaining('spider'),
  ]);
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

/** The packages and the parts of ours that a command has loaded by its end. */
async function loadedBy(args, cwd = tempDir()) {
  // V8's coverage lists every script, whichever loader ran it.
  const folder = tempDir();
  expect(await cli(args, { cwd, env: { NODE_V8_COVERAGE: folder } })).toMatchObject({ code: 0 });
  const urls = readdirSync(folder).flatMap((file) =>
    JSON.parse(readFileSync(join(folder, file), 'utf8')).result.map(({ url }) => url),
  );
  const names = (pattern) => [...new Set(urls.flatMap((url) => pattern.exec(url)?.[1] ?? []))];
  return { packages: names(/.*\/node_modules\/((?:@[^/]+\/)?[^/]+)/), files: names(/\/dist\/(.+)\.js$/) };
}

test('the help loads one package, and nothing that crawls', async () => {
  const { packages, files } = await loadedBy(['--help']);
  expect(packages).toEqual(['commander']);
  expect(files.filter((file) => /^(crawl|engine|download|select)/.test(file))).toEqual([]);
});

test('a rendered crawl loads no package of a feature that it does not use', async () => {
  const [cwd, server] = [tempDir(), await site({ '/': '<h1>Hi</h1>' })];
  writeFileSync(
    join(cwd, 'spider.ts'),
    `import { defineSpider } from 'render-crawl';
    export default defineSpider({ name: 'one', startUrls: ['${server.url()}'], parse: (page) => ({ url: page.url }) });`,
  );
  const { packages } = await loadedBy(['run', 'spider.ts'], cwd);
  expect(packages).toContain('playwright-core');
  const unused =
    /^(sharp|onnx|bullmq|ioredis|prom-client|hyparquet|csv-|tar-stream|socks|linkedom|turndown|xpath|iconv)/;
  expect(packages.filter((name) => unused.test(name))).toEqual([]);
});
