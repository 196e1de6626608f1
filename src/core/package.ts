import { existsSync, readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { UsageError } from './errors.js';
import { namedHome, writableHome } from './home.js';

/** A path inside the installed package. */
export function packagePath(...parts: string[]): string {
  return join(fileURLToPath(new URL('../..', import.meta.url)), ...parts);
}

export const version: string = JSON.parse(readFileSync(packagePath('package.json'), 'utf8')).version;

/** The bundle that the build makes of `NAME.page.ts`, to run in a browser. */
export function pageScript(name: string): string {
  return readFileSync(packagePath('dist', 'page', `${name}.js`), 'utf8');
}

const CACHES: Partial<Record<NodeJS.Platform, string>> = { darwin: 'Library/Caches', win32: 'AppData/Local' };

/** A path inside this user's cache folder, where each system keeps it. */
export function cachePath(...parts: string[]): string {
  const base = process.env.XDG_CACHE_HOME || (process.platform === 'win32' && process.env.LOCALAPPDATA);
  if (base) return join(base, 'render-crawl', ...parts);
  const inHome = (home: string): string => join(home, CACHES[process.platform] ?? '.cache', 'render-crawl');
  // An image may bring a full cache in a home that cannot be written to.
  const home = namedHome();
  return join(inHome(home && existsSync(inHome(home)) ? home : writableHome()), ...parts);
}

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
