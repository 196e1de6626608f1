import { createRequire } from 'node:module';

/** Loads a package at once. */
export const requirePackage: <Module>(name: string) => Module = createRequire(import.meta.url);
