import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { compileFunction } from 'node:vm';

const loader = createRequire(import.meta.url);

/** Loads a package at once. */
export const requirePackage: <Module>(name: string) => Module = loader;

/** Runs a package of one CommonJS file anew, so that a change to it does not reach the host program's copy. */
export function privateCopy<Module>(name: string): Module {
  const filename = loader.resolve(name);
  const module = { exports: {} };
  compileFunction(readFileSync(filename, 'utf8'), ['module', 'exports'], { filename })(module, module.exports);
  return module.exports as Module;
}
