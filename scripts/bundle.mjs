// Joins the source, and the packages that nearly every crawl loads, into the one script that src/bundle/load.ts runs.
// Finding, reading and compiling them as some 600 files takes Node most of a second.
import { createHash } from 'node:crypto';
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { build } from 'esbuild';

/** Packages that the source imports. Any other stays in node_modules. */
const IMPORTED = ['commander', 'fastest-levenshtein', 'p-limit', 'pino', 'srcset', 'tough-cookie', 'zod'];
/** Modules that the source loads by `requirePackage`. Any other stays in node_modules. */
const REQUIRED = [
  'css-select',
  'css-what',
  'domhandler',
  'encoding-sniffer/sniffer',
  'parse5',
  'parse5-htmlparser2-tree-adapter',
  'undici/lib/core/connect.js',
  'undici/lib/core/symbols.js',
  'undici/lib/dispatcher/agent.js',
];
/** The package's entry points. Each is run when it is first asked for. */
const ENTRIES = { cli: 'cli/start.ts', library: 'index.ts', testing: 'testing/index.ts' };

const thunks = (pairs) => pairs.map(([name, path]) => `'${name}': () => require('${path}')`).join(',\n');

const packages = {
  name: 'packages',
  setup(bundler) {
    bundler.onResolve({ filter: /^[^.]/ }, ({ path, importer, resolveDir }) => {
      // A package's ES modules run faster than its CommonJS ones, which reach each other's exports through getters.
      if (importer.endsWith('require-package.ts'))
        return bundler.resolve(path, { kind: 'import-statement', resolveDir });
      const joined = importer.includes('node_modules') || IMPORTED.includes(path) || REQUIRED.includes(path);
      return joined ? undefined : { external: true };
    });
    bundler.onLoad({ filter: /require-package\.ts$/ }, () => ({
      contents: `const joined = {${thunks(REQUIRED.map((name) => [name, name]))}};
        export const requirePackage = (name) => (Object.hasOwn(joined, name) ? joined[name]() : require(name));`,
    }));
  },
};

/** The licence of each package that has code in the bundle. */
function licences(root, inputs) {
  const folders = new Set(inputs.flatMap((path) => /^.*node_modules\/(@[^/]+\/)?[^/]+/.exec(path)?.[0] ?? []));
  const notices = [...folders].sort().map((folder) => {
    const read = (file) => readFileSync(join(root, folder, file), 'utf8');
    const { name, version, license } = JSON.parse(read('package.json'));
    const file = readdirSync(join(root, folder)).find((each) => /^licen[cs]e/i.test(each));
    return `${name} ${version} (${license})\n\n${file ? read(file).trim() : ''}\n`;
  });
  return notices.join(`\n${'-'.repeat(80)}\n\n`);
}

/** Returns the files of dist/bundle/. */
export async function bundle(root) {
  const entries = thunks(Object.entries(ENTRIES).map(([name, path]) => [name, `./src/${path}`]));
  const { outputFiles, metafile } = await build({
    absWorkingDir: root,
    stdin: { contents: `module.exports = {${entries}};`, resolveDir: root },
    bundle: true,
    format: 'cjs',
    platform: 'node',
    target: 'node20',
    define: { 'import.meta.url': 'bundleUrl' },
    legalComments: 'none',
    minifyWhitespace: true,
    lineLimit: 160,
    plugins: [packages],
    metafile: true,
    write: false,
    logLevel: 'error',
  });
  const code = outputFiles[0].text
    // A script that V8 takes from a code cache cannot import(), so the loader does that for it.
    .replace(/(?<![\w$.])import\(/g, 'importModule(')
    // The loader reads ASCII, which needs no decoding. esbuild leaves other letters in regular expressions.
    .replace(/[^\0-\x7f]/g, (letter) => `\\u${letter.charCodeAt(0).toString(16).padStart(4, '0')}`);
  const hash = createHash('sha256').update(code).digest('hex').slice(0, 16);
  const head = `/* ${hash} */ (function (module, require, importModule, bundleUrl, __dirname, WebAssembly) {`;
  return [
    { path: join(root, 'dist/bundle/code.js'), text: `${head}${code}})\n` },
    { path: join(root, 'dist/bundle/LICENSES.txt'), text: licences(root, Object.keys(metafile.inputs)) },
  ];
}

/**
 * What takes the place of a compiled entry point, so that the command line, the library and `testing` share one copy
 * of the code. `undefined` for any other file.
 */
export function entryPoint(source, names) {
  const name = ['library', 'testing'].find((each) => source === `src/${ENTRIES[each]}`);
  if (!name) return undefined;
  return `import { loadBundle } from '${name === 'library' ? '.' : '..'}/bundle/load.js';

export const { ${names.join(', ')} } = loadBundle().${name}();
`;
}
