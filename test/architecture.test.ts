import { readdirSync, readFileSync } from 'node:fs';
import { builtinModules } from 'node:module';
import { dirname, join, posix, relative, sep } from 'node:path';
import { expect, test } from 'vitest';
import { root } from './support/harness.js';

const src = join(root, 'src');
const imports = readdirSync(src, { recursive: true })
  .filter((file) => file.endsWith('.ts'))
  .flatMap((file) => {
    const code = readFileSync(join(src, file), 'utf8');
    const found = code.matchAll(/^(?:(?:import|export)\b[^;`']*?\bfrom|import) '([^']+)';$|\bimport\('([^']+)'\)/gm);
    return [...found].map(([, fixed, lazy]) => ({ file, target: fixed ?? lazy }));
  });
const partOf = (file) => file.split(sep)[0].replace(/\.[jt]s$/, '');

/** The layers in the table of docs/architecture.md, lowest first. */
function layers() {
  const page = readFileSync(join(root, 'docs/architecture.md'), 'utf8');
  const rows = page.matchAll(/^\| (\d+) +\| `([a-z]+)(?:\/|\.ts)`/gm);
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

const manifest = JSON.parse(readFileSync(join(root, 'package.json'), 'utf8'));
const declared = { ...manifest.dependencies, ...manifest.optionalDependencies, ...manifest.peerDependencies };
const built = (file) => readFileSync(join(root, file), 'utf8');
const matches = (text, pattern) => [...text.matchAll(pattern)].map(([, found]) => found);

/** The packages among `targets` that an install does not bring or ask for. */
function undeclared(targets) {
  const packages = targets
    .map((target) => /^(@[^/]+\/)?[^/.][^/]*/.exec(target)?.[0])
    .filter((name) => name && !name.startsWith('node:') && !builtinModules.includes(name));
  return [...new Set(packages)].filter((name) => !(name in declared) && name !== manifest.name);
}

test('each package that the source imports is declared for users, or is wholly in the bundle', () => {
  const joined = matches(built('dist/bundle/LICENSES.txt'), /^(\S+) [\d.]+ \(/gm);
  expect(undeclared(imports.map(({ target }) => target)).filter((name) => !joined.includes(name))).toEqual([]);
  const loaded = matches(built('dist/bundle/code.js'), /\b(?:require|importModule)\(\s*"([^"]+)"/g);
  expect(loaded).toContain('sharp');
  expect(undeclared(loaded)).toEqual([]);
});

test('the package holds each file that runs outside the bundle, and declares what those import', () => {
  const workers = matches(built('dist/bundle/code.js'), /packagePath\(\s*("dist",[^)]+\.js")\s*\)/g)
    .map((parts) => JSON.parse(`[${parts}]`).join('/'))
    .filter((file) => file !== 'dist/bundle/code.js');
  expect(workers).toContain('dist/vision/model/worker.js');
  const files = new Set(['dist/index.js', 'dist/testing/index.js', manifest.bin['render-crawl'], ...workers]);
  for (const file of files) {
    const targets = matches(built(file), /(?:\bfrom |^import |\bimport\()["']([^"']+)["']/gm);
    expect(undeclared(targets), file).toEqual([]);
    for (const target of targets) if (target.startsWith('.')) files.add(posix.join(file, '..', target));
  }
  const packed = (file) => manifest.files.some((entry) => `${file}/`.startsWith(`${entry}/`));
  expect([...files].filter((file) => !packed(file))).toEqual([]);
});
