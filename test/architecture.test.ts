import { execSync } from 'node:child_process';
import { readdirSync, readFileSync } from 'node:fs';
import { isBuiltin } from 'node:module';
import { basename, dirname, join, relative, sep } from 'node:path';
import { expect, test } from 'vitest';
import { root } from './support/harness.js';

const src = join(root, 'src');
const sources = readdirSync(src, { recursive: true })
  .filter((file) => /\.c?ts$/.test(file))
  .map((file) => ({ file, code: readFileSync(join(src, file), 'utf8') }));
const imports = sources.flatMap(({ file, code }) => {
  const found = code.matchAll(/^(?:(?:import|export)\b[^;`']*?\bfrom|import) '([^']+)';$|\bimport\('([^']+)'\)/gm);
  return [...found].map(([, fixed, lazy]) => ({ file, target: fixed ?? lazy }));
});
const partOf = (file) => file.split(sep)[0].replace(/\.[jt]s$/, '');

/** The layers in the table of docs/architecture.md, lowest first. */
function layers() {
  const page = readFileSync(join(root, 'docs/architecture.md'), 'utf8');
  const rows = page.matchAll(/^\| (\d+) +\| `([a-z-]+)(?:\/|\.ts)`/gm);
  return new Map([...rows].map(([, layer, part]) => [part, Number(layer)]));
}

test('the architecture page lists every part', () => {
  expect([...layers().keys()].sort()).toEqual(readdirSync(src).map(partOf).sort());
});

test('a part imports only from lower layers', () => {
  const layer = layers();
  const across = imports
    .filter(({ target }) => target.startsWith('.'))
    .map(({ file, target }) => ({ file, to: partOf(relative(src, join(src, dirname(file), target))) }))
    .filter(({ file, to }) => to !== partOf(file));
  expect(across.length).toBeGreaterThan(100);
  expect(across.filter(({ file, to }) => layer.get(to) >= layer.get(partOf(file)))).toEqual([]);
});

test('core/ and select/ have no circle of imports, not even of types', () => {
  const targets = (from) =>
    imports
      .filter(({ file, target }) => file === from && target.startsWith('.'))
      .map(({ target }) => join(dirname(from), target).replace(/js$/, 'ts'));
  const reachesItself = (file) => {
    const reached = new Set(targets(file));
    for (const next of reached) for (const target of targets(next)) reached.add(target);
    return reached.has(file);
  };
  const files = sources.map(({ file }) => file).filter((file) => ['core', 'select'].includes(partOf(file)));
  expect(files.flatMap(targets).length).toBeGreaterThan(100);
  expect(files.filter(reachesItself)).toEqual([]);
});

test('the tests load the built package, never the source', () => {
  const targets = readdirSync(join(root, 'test'), { recursive: true })
    .filter((file) => /\.[cm]?[jt]s$/.test(file))
    .flatMap((file) => [
      ...readFileSync(join(root, 'test', file), 'utf8').matchAll(/'(?:\.\.\/)+((?:src|dist)\/[^']+)'/g),
    ])
    .map(([, target]) => target);
  expect(targets.length).toBeGreaterThan(0);
  expect(targets.filter((target) => target.startsWith('src'))).toEqual([]);
});

const manifest = JSON.parse(readFileSync(join(root, 'package.json'), 'utf8'));
const declared = { ...manifest.dependencies, ...manifest.optionalDependencies, ...manifest.peerDependencies };

test('each package that the source loads, in Node or in a page, is declared for users', () => {
  const required = sources.flatMap(({ code }) =>
    [...code.matchAll(/\b(?:lazy|privateCopy|requirePackage|require)(?:<.*>)?\('([^']+)'\)/g)].map(
      ([, target]) => target,
    ),
  );
  const packages = [...imports.map(({ target }) => target), ...required]
    .filter((target) => !target.startsWith('.') && !isBuiltin(target))
    .map((target) => /^(@[^/]+\/)?[^/]+/.exec(target)[0]);
  expect(packages).toEqual(expect.arrayContaining(['pino', 'sharp', 'turndown']));
  expect([...new Set(packages)].filter((name) => !(name in declared) && name !== manifest.name)).toEqual([]);
});

test('the package holds the source file for file, each with its map, and no other code', () => {
  const output = execSync('npm pack --dry-run --json --ignore-scripts', { cwd: root, encoding: 'utf8' });
  const packed = JSON.parse(output)[0].files.map(({ path }) => path);
  const expected = sources.flatMap(({ file }) => {
    const path = file.replaceAll(sep, '/');
    if (path.endsWith('.d.ts')) return [`src/${path}`];
    if (path.endsWith('.page.ts')) return [`src/${path}`, `dist/page/${basename(path, '.page.ts')}.js`];
    const built = `dist/${path.replace(/ts$/, 'js')}`;
    return [`src/${path}`, built, `${built}.map`];
  });
  const code = packed.filter((path) => /^src\/.*ts$|^dist\/(?!.*\.d\.c?ts$)/.test(path));
  expect(code.sort()).toEqual(expected.sort());
});
