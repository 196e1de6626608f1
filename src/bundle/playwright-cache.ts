import { createHash } from 'node:crypto';
import { readFileSync, statSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname } from 'node:path';
import { Script } from 'node:vm';
import { cachePath } from '../core/package.js';
import { asciiScript } from './ascii-script.js';
import { cacheName, importModule, readCodeCache, writeCodeCache } from './code-cache.js';
import { RestingStorage } from './resting-storage.js';

const BUNDLE = /[\\/]playwright-core[\\/]lib[\\/](core|utils)Bundle\.js$/;
const HEAD = '(function (exports, require, module, __filename, __dirname, importModule) {';

function requireFor(filename: string): NodeJS.Require {
  const real = createRequire(filename);
  const ours = (id: string): unknown =>
    id === 'async_hooks' ? { ...real(id), AsyncLocalStorage: RestingStorage } : real(id);
  return Object.assign(ours, real);
}

/**
 * Has Playwright's two bundles, 7 MB of script, compiled from a cache. Node has one of its own only from version 22, so
 * this stands in its loader of CommonJS. The function that it returns writes what the cache lacked.
 */
export function cachePlaywright(onLoad: () => void): () => void {
  const folder = cachePath('playwright-code');
  const unwritten = new Map<string, Script>();
  const { extensions } = createRequire(import.meta.url);
  const load = extensions['.js'];

  extensions['.js'] = (module, filename) => {
    if (!BUNDLE.test(filename)) return load(module, filename);
    const { size, mtimeMs } = statSync(filename);
    const build = createHash('sha1').update(`${filename} ${size} ${mtimeMs}`).digest('hex').slice(0, 16);
    const name = cacheName(build);
    const cachedData = readCodeCache(folder, name)?.code;
    const script = new Script(asciiScript(HEAD, readFileSync(filename), '\n})'), { filename, cachedData });
    if (script.cachedDataRejected !== false) unwritten.set(name, script);
    const given = [module.exports, requireFor(filename), module, filename, dirname(filename), importModule];
    script.runInThisContext().apply(module.exports, given);
    // This one loads the other.
    if (filename.endsWith('coreBundle.js')) onLoad();
  };

  return () => {
    for (const [name, script] of unwritten)
      writeCodeCache(folder, name, { code: script.createCachedData(), needed: [] });
    unwritten.clear();
  };
}
