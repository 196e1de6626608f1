import { existsSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { UsageError } from '../core/errors.js';
import { packagePath } from '../util/package.js';

const projectFolders = new Set<string>();

/** Has optional packages looked for from `folder` too. A global install does not see a project's by itself. */
export function addProjectFolder(folder: string): void {
  projectFolders.add(folder);
}

/** The `node_modules` that may hold optional packages: this copy's, then the spiders', then the working folder's. */
export function peerFolders(): string[] {
  const from = [packagePath(), ...projectFolders, process.cwd()];
  return [...new Set(from.flatMap((folder) => createRequire(join(folder, 'any.js')).resolve.paths('any') ?? []))];
}

/** The folder of an optional package, if it is installed. Not by `resolve`, since it need not export its package.json. */
export function findPeer(name: string): string | undefined {
  return peerFolders()
    .map((folder) => join(folder, name))
    .find((folder) => existsSync(join(folder, 'package.json')));
}

/** A `require` that finds the optional package `name`, and those installed with it. */
export function peerRequire(name: string): NodeJS.Require {
  return createRequire(join(findPeer(name) ?? packagePath(), 'package.json'));
}

/** Loads an optional peer dependency, or says how to install it. Where `packages` names several, `load` loads them. */
export async function importPeer<Module>(
  feature: string,
  packages: string,
  load: (require: NodeJS.Require) => Module | Promise<Module> = (require) => require(packages),
): Promise<Module> {
  try {
    return await load(peerRequire(packages.split(' ', 1)[0] as string));
  } catch (error) {
    if (!/MODULE_NOT_FOUND/.test((error as NodeJS.ErrnoException).code ?? '')) throw error;
    throw new UsageError(`${feature} needs a package that is not installed. Run: npm install ${packages}`, {
      cause: error,
    });
  }
}
