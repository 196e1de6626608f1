import { readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { expect, test } from 'vitest';
import { cli, jsonLines, root, tempDir } from '../support/harness.js';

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
