// Installs the package as a stranger would, from its tarball and from a git URL, into empty folders outside the
// checkout. In each, the command line, a .ts spider and a typed program then crawl a single-page app, and a stack has
// to name a source line. From the tarball, the program is also bundled with esbuild, and the main job runs again on each
// Node that the arguments name.
import assert from 'node:assert/strict';
import { execFile } from 'node:child_process';
import { once } from 'node:events';
import {
  copyFileSync,
  lstatSync,
  mkdirSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  rmSync,
  writeFileSync,
} from 'node:fs';
import { createServer } from 'node:http';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';
import { promisify } from 'node:util';
import './setup.mjs';

const { build } = await import('esbuild');
const root = fileURLToPath(new URL('..', import.meta.url));
const scratch = mkdtempSync(join(tmpdir(), 'render-crawl-install-'));
const assets = process.env.RENDER_CRAWL_ASSETS;
const env = { ...process.env, RENDER_CRAWL_OFFLINE: '1' };

async function sh(cwd, program, ...args) {
  const options = { cwd, env, timeout: 600_000, maxBuffer: 2 ** 26, shell: process.platform === 'win32' };
  const { stdout } = await promisify(execFile)(program, args, options).catch((error) => {
    throw new Error(`${error.message}\n${error.stdout}`);
  });
  return stdout;
}

// With the model and its photos, the dog has to be told from the pizza. Without, one image has to be stored.
const pictures = assets
  ? { a: join(assets, 'dog-beagle.jpg'), b: join(assets, 'pizza.jpg') }
  : { a: join(root, 'docs/review.jpg') };
const labels = assets ? ['dog'] : undefined;
const server = createServer((req, res) => {
  const picture = pictures[req.url.slice(1, -'.jpg'.length)];
  if (picture) return res.end(readFileSync(picture));
  const body = `<main>${Object.keys(pictures).map((name) => `<img src="/${name}.jpg">`)}</main>`;
  res.writeHead(req.url === '/' ? 200 : 404, { 'content-type': 'text/html' });
  res.end(`<body><script>setTimeout(() => { document.body.innerHTML = ${JSON.stringify(body)} })</script>`);
});
await once(server.listen(0, '127.0.0.1'), 'listening');
const url = `http://127.0.0.1:${server.address().port}/`;

const SPIDER = `import { defineSpider, imagePipeline, waitFor } from 'render-crawl';
export const into = (store: string) => defineSpider({
  name: 'pets',
  startUrls: ['${url}'],
  actions: [waitFor('img')],
  pipelines: [imagePipeline({ store, labels: ${JSON.stringify(labels)} })],
  parse: (response) => ({ imageUrls: response.images('main') }),
});
export default into('by-spider');`;
const PROGRAM = `import { run } from 'render-crawl';
import 'render-crawl/testing';
import { into } from './spider.js';
const { stats } = await run(into('by-program'));
// @ts-expect-error: this shows that the types are there
stats.items satisfies string;`;
const BUNDLED = `import { run } from 'render-crawl';
import 'render-crawl/testing';
import { into } from './spider.ts';
run(into(process.argv[2]));`;
const STACK = `import { request } from 'render-crawl';
try { request('no URL'); } catch (error) { console.log(error.stack); }
export default { name: 'stack', startUrls: [], parse() {} };`;

function megabytes(folder) {
  const sizes = readdirSync(folder, { recursive: true }).map((file) => lstatSync(join(folder, file)).size);
  return (sizes.reduce((sum, size) => sum + size) / 1e6).toFixed(1);
}

function checkStore(store) {
  const rows = readFileSync(join(store, 'full/metadata.jsonl'), 'utf8').trim().split('\n');
  assert.deepEqual(
    rows.map((row) => JSON.parse(row).url),
    [`${url}a.jpg`],
    store,
  );
}

/** The top frame of an error of ours is the line of the installed source that made it. */
async function checkStack(cwd, cli) {
  writeFileSync(join(cwd, 'stack.mjs'), STACK);
  const stacks = [await cli('run', 'stack.mjs'), await sh(cwd, process.execPath, '--enable-source-maps', 'stack.mjs')];
  for (const stack of stacks) {
    const [, file, line] = /^\s+at .*?render-crawl[\\/](.+):(\d+):\d+\)?$/m.exec(stack);
    assert.match(file, /^src.+\.ts$/);
    assert.match(
      readFileSync(join(cwd, 'node_modules/render-crawl', file), 'utf8').split('\n')[line - 1],
      /new UsageError/,
    );
  }
}

/** A bundle works beside the installed package, marked as external or not. Away from it, it says what to do. */
async function checkBundles(cwd) {
  for (const [format, name] of Object.entries({ esm: 'bundle.mjs', cjs: 'bundle.cjs' })) {
    for (const external of [['render-crawl'], []]) {
      const store = `by-${format}-${external.length}`;
      const stdin = { contents: BUNDLED, resolveDir: cwd };
      await build({ stdin, bundle: true, platform: 'node', format, external, outfile: join(cwd, name) });
      await sh(cwd, process.execPath, name, store);
      checkStore(join(cwd, store));
    }
    copyFileSync(join(cwd, name), join(scratch, name));
    await assert.rejects(sh(scratch, process.execPath, name), /--external:render-crawl/);
  }
  console.log('A bundle of the program works, as an ES module and as CommonJS.');
}

/** The command renders a page and sorts its images, and so loads all the native code. */
async function checkOnNode(cwd, node) {
  const version = (await sh(cwd, node, '--version')).trim();
  const [main, store] = ['node_modules/render-crawl/dist/cli/main.js', `on-${version}`];
  await sh(cwd, node, main, 'images', url, '--store', store, ...(labels ? ['--label', 'dog'] : []));
  checkStore(join(cwd, store));
  rmSync(join(cwd, 'by-spider'), { recursive: true });
  await sh(cwd, node, main, 'run', 'spider.ts');
  checkStore(join(cwd, 'by-spider'));
  console.log(`On Node ${version}: the command and the spider work.`);
}

async function check(name, source) {
  const cwd = join(scratch, `${name} é`);
  mkdirSync(cwd);
  writeFileSync(join(cwd, 'package.json'), '{ "type": "module" }');
  writeFileSync(join(cwd, 'spider.ts'), SPIDER);
  writeFileSync(join(cwd, 'program.ts'), PROGRAM);
  await sh(cwd, 'npm', 'install', '--prefer-offline', source);
  const modules = join(cwd, 'node_modules');
  const size = `${megabytes(join(modules, 'render-crawl'))} MB, and ${megabytes(modules)} MB with its dependencies`;
  const parts = readdirSync(modules)
    .filter((part) => !part.startsWith('.'))
    .map((part) => [part, megabytes(join(modules, part))])
    .filter(([, size]) => size >= 2)
    .sort(([, a], [, b]) => b - a);

  const cli = (...args) => sh(cwd, 'npm', 'exec', '--no', '--', 'render-crawl', ...args);
  await cli('images', url, '--store', 'by-command', ...(labels ? ['--label', 'dog'] : []));
  await cli('run', 'spider.ts');
  const types = ['--typeRoots', join(root, 'node_modules/@types'), '--types', 'node'];
  const tsc = [join(root, 'node_modules/typescript/bin/tsc'), '--strict', '--module', 'nodenext', ...types];
  await sh(cwd, process.execPath, ...tsc, 'program.ts');
  await sh(cwd, process.execPath, 'program.js');
  for (const store of ['by-command', 'by-spider', 'by-program']) checkStore(join(cwd, store));
  await checkStack(cwd, cli);
  console.log(`From the ${name}: the command, the spider and the program work. It takes ${size}.`);
  console.log(`  The largest, in MB: ${parts.map((part) => part.join(' ')).join(', ')}`);
  return cwd;
}

try {
  const tarball = (await sh(root, 'npm', 'pack', '--silent', '--pack-destination', scratch)).trim().split('\n').at(-1);
  await Promise.all([
    check('tarball', join(scratch, tarball)).then(async (cwd) => {
      await checkBundles(cwd);
      for (const node of process.argv.slice(2)) await checkOnNode(cwd, node);
    }),
    check('git URL', `git+${pathToFileURL(root)}`),
  ]);
} finally {
  server.close();
  rmSync(scratch, { recursive: true, force: true });
}
