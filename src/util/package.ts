import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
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
