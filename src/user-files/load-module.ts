import { existsSync } from 'node:fs';
import { readFile } from 'node:fs/promises';
import { createRequire } from 'node:module';
import { dirname, extname, resolve } from 'node:path';
import { toError, UsageError } from '../core/errors.js';
import { addProjectFolder } from '../dependencies/peers.js';
import { decodeFile } from '../select/file-text.js';
import { requirePackage } from '../select/require-package.js';
import { cachePath } from '../util/package.js';
import { trimFolder } from '../util/trim-folder.js';

export const MODULE_EXTENSIONS = ['.ts', '.mts', '.js', '.mjs'];
const MAX_COMPILED = 1000;

/** Runs a user's TypeScript or JavaScript file, with no build step, and returns its exports. */
export async function loadModule(file: string): Promise<Record<string, unknown>> {
  const filename = resolve(file);
  addProjectFolder(dirname(filename));
  const { createJiti } = requirePackage<typeof import('jiti')>('jiti');
  const virtualModules: Record<string, unknown> = { 'render-crawl': await runningCopy() };
  if (!resolves('zod', filename)) virtualModules.zod = await import('zod');
  // jiti's default is a folder in the system's temporary one, where another user could plant code.
  const fsCache = cachePath('compiled');
  trimFolder(fsCache, MAX_COMPILED);
  const jiti = createJiti(filename, {
    virtualModules,
    moduleCache: false,
    interopDefault: true,
    fsCache,
  });
  try {
    const source = decodeFile(await readFile(filename));
    // Compiled even when it is plain JavaScript, since only then is its import of this package the running copy.
    return (await jiti.evalModule(source, { filename, async: true, forceTranspile: true })) as Record<string, unknown>;
  } catch (thrown) {
    const { message, stack = '', name } = toError(thrown);
    const line = stack.split('\n').find((frame) => /^\s+at /.test(frame) && frame.includes(filename));
    const place = /:\d+(?=:\d+\)?$)/.exec(line ?? '')?.[0] ?? '';
    const cause = name === 'UsageError' || name === 'Error' ? message : `${name}: ${message}`;
    throw new UsageError(
      `${file}${place}: ${cause.replace(/\nRequire stack:.*/s, '. Install it, or mend the import.')}`,
      {
        cause: thrown,
      },
    );
  }
}

/** The file that is `stem` with one of the extensions. */
export function findModule(stem: string): string | undefined {
  return MODULE_EXTENSIONS.map((extension) => stem + extension).find(existsSync);
}

function resolves(name: string, from: string): boolean {
  try {
    createRequire(from).resolve(name);
    return true;
  } catch {
    return false;
  }
}

/** This package's exports. They are looked up while running, because its entry point imports this file. */
function runningCopy(): Promise<unknown> {
  return import(new URL(`../index${extname(import.meta.url)}`, import.meta.url).href);
}
