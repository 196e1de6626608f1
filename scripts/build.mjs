// Compiles src/ to dist/: file for file, and as the bundle that the package's entry points run.
// Each `NAME.page.ts` runs in a browser instead, and is bundled
// with its imports to dist/page/NAME.js. Only changed files are written, each by a rename, so a crawl
// that is running from dist/ never reads half of one.
import { existsSync, mkdirSync, readdirSync, readFileSync, renameSync, writeFileSync } from 'node:fs';
import { basename, dirname, join, relative, sep } from 'node:path';
import { fileURLToPath } from 'node:url';
import { build } from 'esbuild';
import { bundle, entryPoint } from './bundle.mjs';

const root = fileURLToPath(new URL('..', import.meta.url));
const sources = readdirSync(join(root, 'src'), { recursive: true })
  .filter((file) => file.endsWith('.ts') && !file.endsWith('.d.ts'))
  .map((file) => join('src', file));
const forPages = (file) => file.endsWith('.page.ts');

function write({ path, text }) {
  if (existsSync(path) && readFileSync(path, 'utf8') === text) return;
  mkdirSync(dirname(path), { recursive: true });
  const draft = `${path}.${process.pid}.tmp`;
  writeFileSync(draft, text, { mode: text.startsWith('#!') ? 0o755 : 0o644 });
  renameSync(draft, path);
}

async function compile(options) {
  const common = { absWorkingDir: root, write: false, metafile: true, logLevel: 'error' };
  const { outputFiles, metafile } = await build({ ...common, ...options });
  for (const { path, text } of outputFiles) {
    const output = metafile.outputs[relative(root, path).replaceAll(sep, '/')];
    write({ path, text: entryPoint(output.entryPoint, output.exports) ?? text });
  }
}

const results = await Promise.allSettled([
  bundle(root).then((files) => files.forEach(write)),
  compile({
    entryPoints: sources.filter((file) => !forPages(file)),
    outdir: 'dist',
    outbase: 'src',
    format: 'esm',
    platform: 'node',
    target: 'node20',
  }),
  ...sources.filter(forPages).map((file) =>
    compile({
      entryPoints: [file],
      outfile: `dist/page/${basename(file, '.page.ts')}.js`,
      bundle: true,
      minify: true,
      format: 'iife',
      target: 'es2022',
    }),
  ),
]);
for (const { status, reason } of results) {
  if (status === 'fulfilled') continue;
  process.exitCode = 1;
  // esbuild has printed its own errors.
  if (!reason.errors) console.error(reason);
}
