import { execFile } from 'node:child_process';
import { cpSync, existsSync, mkdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { promisify } from 'node:util';
import { build } from 'esbuild';
import { expect, test } from 'vitest';
import { cli, root, site, tempDir } from '../support/harness.js';

const node = (cwd, ...args) => promisify(execFile)(process.execPath, args, { cwd, timeout: 120_000 });

/** A folder with these files, in which this package is installed. */
function project(files) {
  const cwd = tempDir();
  mkdirSync(join(cwd, 'node_modules'));
  symlinkSync(root, join(cwd, 'node_modules/render-crawl'), 'junction');
  for (const [name, text] of Object.entries(files)) writeFileSync(join(cwd, name), text);
  return cwd;
}

const THROWS = `import { request } from 'render-crawl';
  try { request('no URL'); } catch (error) { console.log(error.stack); }
  export default { name: 'one', startUrls: [], parse() {} };`;

/** The file that the top frame of a stack names, and the text of its line. */
function topFrame(stack) {
  const [, file, line] = /^\s+at .*\((.+):(\d+):\d+\)$/m.exec(stack);
  return { file, text: readFileSync(file.startsWith('file:') ? new URL(file) : file, 'utf8').split('\n')[line - 1] };
}

test('a stack names a source line: from the command line, and from the library when Node is asked to', async () => {
  const cwd = project({ 'spider.mjs': THROWS });
  const inSource = { file: expect.stringMatching(/src.core.+\.ts$/), text: expect.stringContaining('new UsageError') };
  expect(topFrame((await cli(['run', 'spider.mjs'], { cwd })).stdout)).toEqual(inSource);
  expect(topFrame((await node(cwd, '--enable-source-maps', 'spider.mjs')).stdout)).toEqual(inSource);
  expect(topFrame((await node(cwd, 'spider.mjs')).stdout).file).toMatch(/dist.core.+\.js$/);
});

test.each(['esm', 'cjs'])('a bundle (%s) crawls beside the package, and elsewhere names what to do', async (format) => {
  const server = await site({ '/': '<h1></h1><script>document.querySelector("h1").append("Hi")</script>' });
  const cwd = project({
    'program.ts': `import { run } from 'render-crawl';
      import { makeResponse } from 'render-crawl/testing';
      const parse = (response) => console.log(response.css('h1').text(), typeof makeResponse);
      run({ name: 'one', startUrls: ['${server.url()}'], parse });`,
  });
  const name = format === 'esm' ? 'program.mjs' : 'program.cjs';
  const options = { absWorkingDir: cwd, entryPoints: ['program.ts'], bundle: true, platform: 'node', format };
  const [beside, away] = [join(cwd, 'out', name), join(tempDir(), name)];
  for (const outfile of [beside, away]) expect((await build({ ...options, outfile })).warnings).toEqual([]);
  expect((await node(tempDir(), beside)).stdout).toBe('Hi function\n');
  await expect(node(tempDir(), away)).rejects.toThrow(/Error: render-crawl cannot .* --external:render-crawl/);
});

test('a build removes what a deleted source left, and keeps the declarations of the rest', async () => {
  const [kept, stale] = [['dist/a.d.ts'], ['dist/b.js', 'dist/b.d.ts', 'dist/gone/c.js.map', 'dist/page/d.js']];
  const cwd = tempDir();
  for (const file of ['src/a.ts', ...kept, ...stale]) {
    mkdirSync(dirname(join(cwd, file)), { recursive: true });
    writeFileSync(join(cwd, file), '');
  }
  cpSync(join(root, 'scripts/build.mjs'), join(cwd, 'scripts/build.mjs'));
  symlinkSync(join(root, 'node_modules'), join(cwd, 'node_modules'), 'junction');
  await node(cwd, 'scripts/build.mjs');
  const left = [...kept, ...stale, 'dist/gone', 'dist/a.js'].filter((file) => existsSync(join(cwd, file)));
  expect(left).toEqual([...kept, 'dist/a.js']);
});
