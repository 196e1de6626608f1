import { createRequire } from 'node:module';

/** Loads a package at once. `scripts/bundle.mjs` swaps this file for one that first looks in the bundle. */
export const requirePackage: <Module>(name: string) => Module = createRequire(import.meta.url);
