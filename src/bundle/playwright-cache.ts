import { createHash } from 'node:crypto';
import { statSync } from 'node:fs';
import Module, { createRequire } from 'node:module';
import { dirname } from 'node:path';
import { Script } from 'node:vm';
import { cachePath } from '../core/package.js';
import { cacheName, importModule, readCodeCache, writeCodeCache } from './code-cache.js';

type Compile = (this: Module, source: string, filename: string, ...rest: unknown[]) => unknown;

const BUNDLE = /[\\/]playwright-core[\\/]lib[\\/](core|utils)Bundle\.js$/;

/**
 * Has Playwright's two bundles, 7 MB of script, compiled from a cache. Node has one of its own only from version 22, so
 * this stands in its loader of CommonJS. The function that it returns writes what the cache lacked.
 */
export function cachePlaywright(onLoad: () => void): () => void {
  const folder = cachePath('playwright-code');
  const unwritten = new Map<string, Script>();
  const loader = Module.prototype as Module & { _compile: Compile };
  const compile = loader._compile;

  loader._compile = function (source, filename, ...rest) {
    if (!BUNDLE.test(filename)) return compile.call(this, source, filename, ...rest);
    const { size, mtimeMs } = statSync(filename);
    const build = createHash('sha1').update(`${filename} ${size} ${mtimeMs}`).digest('hex').slice(0, 16);
    const name = cacheName(build);
    const cachedData = readCodeCache(folder, name)?.code;
    const body = source.replaceAll('await import("', 'await importModule("');
    const wrapped = `(function (exports, require, module, __filename, __dirname, importModule) {${body}\n})`;
    const script = new Script(wrapped, { filename, cachedData });
    if (script.cachedDataRejected !== false) unwritten.set(name, script);
    const given = [this.exports, createRequire(filename), this, filename, dirname(filename), importModule];
    script.runInThisContext().apply(this.exports, given);
    // This one loads the other.
    if (filename.endsWith('coreBundle.js')) onLoad();
  };

  return () => {
    for (const [name, script] of unwritten)
      writeCodeCache(folder, name, { code: script.createCachedData(), needed: [] });
    unwritten.clear();
  };
}
