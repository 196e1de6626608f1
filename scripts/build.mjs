// Compiles src/ to dist/, file for file, with source maps. Each `NAME.page.ts` runs in a browser instead, and is
// bundled with its imports to dist/page/NAME.js. Only changed files are written, each by a rename, so a crawl that is
// running from dist/ never reads half of one. What a deleted source left in dist/ is removed.
import { existsSync, mkdirSync, readdirSync, readFileSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { build } from 'esbuild';

const root = fileURLToPath(new URL('..', import.meta.url));
const sources = readdirSync(join(root, 'src'), { recursive: true })
  .filter((file) => /(?<!\.d)\.c?ts$/.test(file))
  .map((file) => join('src', file));
const forPages = (file) => file.endsWith('.page.ts');
const isCommonJs = (file) => file.endsWith('.cts');

function write({ path, text }) {
  if (existsSync(path) && readFileSync(path, 'utf8') === text) return;
  mkdirSync(dirname(path), { recursive: true });
  const draft = `${path}.${process.pid}.tmp`;
  writeFileSync(draft, text, { mode: text.startsWith('#!') ? 0o755 : 0o644 });
  renameSync(draft, path);
}

/** Removes all in `folder` but the `wanted` files and the drafts of another build, and then the folder if it is empty. */
function prune(folder, wanted) {
  for (const entry of readdirSync(folder, { withFileTypes: true })) {
    const path = join(folder, entry.name);
    if (entry.isDirectory()) prune(path, wanted);
    else if (!wanted.has(path.replace(/\.\d+\.tmp$/, ''))) rmSync(path, { force: true });
  }
  if (readdirSync(folder).length === 0) rmSync(folder, { recursive: true, force: true });
}

// The maps leave the source text out: the package holds src/, and the command line reads each map as it starts.
const forNode = {
  outdir: 'dist',
  outbase: 'src',
  platform: 'node',
  target: 'node20',
  sourcemap: true,
  sourcesContent: false,
};
const builds = [
  { ...forNode, entryPoints: sources.filter((file) => !forPages(file) && !isCommonJs(file)), format: 'esm' },
  { ...forNode, entryPoints: sources.filter(isCommonJs), format: 'cjs', outExtension: { '.js': '.cjs' } },
  {
    entryPoints: sources.filter(forPages).map((file) => ({ in: file, out: basename(file, '.page.ts') })),
    outdir: 'dist/page',
    bundle: true,
    minify: true,
    format: 'iife',
    target: 'es2022',
  },
];

const common = { absWorkingDir: root, write: false, logLevel: 'error' };
const results = await Promise.all(builds.map((options) => build({ ...common, ...options }))).catch((error) => {
  // esbuild has printed its own errors.
  if (!error.errors) console.error(error);
  process.exit(1);
});
const outputs = results.flatMap(({ outputFiles }) => outputFiles);
outputs.forEach(write);

// scripts/prepare.mjs writes these.
const declarations = sources.map((file) => join(root, file.replace('src', 'dist').replace(/\.(c?ts)$/, '.d.$1')));
prune(join(root, 'dist'), new Set([...outputs.map(({ path }) => path), ...declarations]));
