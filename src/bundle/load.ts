import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname } from 'node:path';
import { pathToFileURL } from 'node:url';
import { Script } from 'node:vm';
import { joinBatchClass } from '../core/batch-class.js';
import { cachePath, packagePath } from '../core/package.js';
import { cacheName, importModule, readCodeCache, writeCodeCache } from './code-cache.js';
import { cachePlaywright } from './playwright-cache.js';
import { plainWebAssembly, tuneForBrowser, withUsualFlags } from './v8-flags.js';

/** The entry points that `scripts/bundle.mjs` lists. */
interface Bundle {
  cli(): { start(): Promise<never> };
  library(): unknown;
  testing(): unknown;
}

/** By then the start is over, and V8 has not yet dropped the code that only the start ran. */
const CACHE_AFTER = 5000;

let loaded: Bundle | undefined;

/** Runs the bundle, once. Only the command line `ownsProcess`, and so may hook its exit and its loader and tune V8. */
export function loadBundle({ ownsProcess = false } = {}): Bundle {
  if (loaded) return loaded;
  const filename = packagePath('dist', 'bundle', 'code.js');
  const source = readFileSync(filename, 'latin1');
  const folder = cachePath('code');
  const name = cacheName(source.split(' ', 2)[1] as string);
  const cache = readCodeCache(folder, name);
  const script = new Script(source, { filename, cachedData: cache?.code });

  // The cache holds only the functions that have run. A module that no run needed before is the sign of new ones.
  const needed = new Set(script.cachedDataRejected ? [] : cache?.needed);
  let covered = needed.size;
  const require = createRequire(filename);
  const noting = (id: string): unknown => {
    needed.add(id);
    return require(id);
  };
  const keep = (): void => {
    if (needed.size > covered) writeCodeCache(folder, name, { code: script.createCachedData(), needed: [...needed] });
    covered = Infinity;
  };
  if (ownsProcess) {
    const keepPlaywright = cachePlaywright(() => {
      tuneForBrowser();
      joinBatchClass();
    });
    const write = (): void =>
      withUsualFlags(() => {
        keep();
        keepPlaywright();
      });
    process.once('exit', write);
    setTimeout(write, CACHE_AFTER).unref();
  }

  const module = { exports: {} as Bundle };
  const wasm = ownsProcess ? plainWebAssembly() : globalThis.WebAssembly;
  script.runInThisContext()(module, noting, importModule, pathToFileURL(filename).href, dirname(filename), wasm);
  loaded = module.exports;
  return loaded;
}
