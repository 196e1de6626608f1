import { existsSync, readdirSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { codeBlocks, tsc } from '../support/docs.js';
import { root, tempDir } from '../support/harness.js';

test('the ts blocks of the docs, the templates and the type tests all type-check', { timeout: 300_000 }, async () => {
  const dir = tempDir();
  const pages = ['README.md', 'CONTRIBUTING.md', ...readdirSync(join(root, 'docs')).map((name) => `docs/${name}`)];
  const blocks = pages
    .filter((page) => page.endsWith('.md') && existsSync(join(root, page)))
    .flatMap((page) => codeBlocks(page).map((block) => ({ page, ...block })))
    .filter(({ language }) => language === 'ts' || language === 'typescript');
  expect(blocks.length).toBeGreaterThan(20);
  for (const { page, line, code } of blocks) {
    // With these blank lines, an error has the line number that it has in the page.
    writeFileSync(join(dir, `${page.replace('/', '-')}.${line}.mts`), `${'\n'.repeat(line)}${code}\nexport {};\n`);
  }
  symlinkSync(join(root, 'node_modules'), join(dir, 'node_modules'), 'junction');
  const inRoot = ['templates/**/*.ts', 'test/user-files/*.types.ts', 'src/**/*.d.ts'].map((glob) => join(root, glob));
  const config = { extends: join(root, 'tsconfig.json'), include: ['*.mts', ...inRoot] };
  writeFileSync(join(dir, 'tsconfig.json'), JSON.stringify(config));

  expect(await tsc('-p', dir)).toEqual({ code: 0, output: '' });
});
