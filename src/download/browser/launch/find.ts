import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { accessSync, constants, existsSync, readdirSync, realpathSync, statSync } from 'node:fs';
import { createRequire } from 'node:module';
import { delimiter, dirname, join, resolve } from 'node:path';
import { UsageError } from '../../../core/errors.js';
import { namedHome } from '../../../util/home.js';
import { packagedChromium } from './packaged.js';
import { playwright } from './playwright.js';

export interface FindOptions {
  engine?: 'chromium' | 'firefox' | 'webkit';
  /** Wins over `RENDER_CRAWL_BROWSER`. */
  executable?: string;
  /** It has to show a window. */
  headed?: boolean;
  /** With none at hand, let Playwright download its own. */
  download?: boolean;
}

export interface FoundBrowser {
  executable: string;
  source: 'named' | 'playwright' | 'system' | 'package' | 'download';
  /** Variables that it needs to start. */
  env?: Record<string, string>;
}

const DOWNLOAD_TIMEOUT = 600_000;
const require = createRequire(import.meta.url);

/** Finds a browser: the named one, Playwright's, the system's, then the optional package's. Else says what to run. */
export async function findBrowser(options: FindOptions = {}): Promise<FoundBrowser> {
  for await (const found of browsersAtHand(options)) return found;
  return downloadBrowser(options);
}

/** Each browser on this machine, the best first. One that the user has named is the only one. */
export async function* browsersAtHand({
  engine = 'chromium',
  headed = false,
  executable,
}: FindOptions): AsyncGenerator<FoundBrowser> {
  const named = executable || process.env.RENDER_CRAWL_BROWSER;
  if (named) return yield { executable: checkNamed(named, headed), source: 'named' };
  for (const path of playwrights(engine, headed).filter(isProgram)) yield { executable: path, source: 'playwright' };
  if (engine !== 'chromium') return;
  const seen = new Set<string>();
  for (const path of systems(headed).filter(isProgram)) {
    // A browser has several names, and a folder may be on the PATH twice.
    if (!seen.has(realpathSync(path))) yield { executable: path, source: 'system' };
    seen.add(realpathSync(path));
  }
  const packaged = headed ? undefined : await packagedChromium();
  if (packaged) yield { ...packaged, source: 'package' };
}

async function downloadBrowser({ engine = 'chromium', headed = false, download }: FindOptions): Promise<FoundBrowser> {
  const install = ['install', engine, ...(engine === 'chromium' && !headed ? ['--only-shell'] : [])];
  const downloaded = download && (await runPlaywright(install)) && playwrights(engine, headed).find(isProgram);
  if (downloaded) return { executable: downloaded, source: 'download' };
  throw new UsageError(
    `${headed ? `--headed needs a ${engine} that can show a window, and none` : `No ${engine} browser`} was found` +
      `${download ? ', and the download failed' : ''}. Run: npx playwright ${install.join(' ')}\n` +
      (engine === 'chromium' ? '  Or install Chrome or Chromium, or name its program in RENDER_CRAWL_BROWSER.' : ''),
  );
}

/** Throws where a window could not open. */
export function checkDisplay(): void {
  const { DISPLAY, WAYLAND_DISPLAY } = process.env;
  if (process.platform === 'darwin' || process.platform === 'win32' || DISPLAY || WAYLAND_DISPLAY) return;
  throw new UsageError(
    '--headed needs a display, and DISPLAY is not set. Run it on a desktop, or on a virtual one: ' +
      'xvfb-run render-crawl run SPIDER --headed',
  );
}

function checkNamed(named: string, headed: boolean): string {
  const path = [resolve(named), ...onPath(named)].find(isProgram);
  if (!path) {
    throw new UsageError(
      `The browser ${named} is not a program that can be run. Correct RENDER_CRAWL_BROWSER or the setting ` +
        'browser.executable, or leave both out to have one found.',
    );
  }
  if (headed && /headless[-_]shell[^/\\]*$/i.test(path)) {
    throw new UsageError(
      `--headed needs a browser that can show a window, and ${path} is a headless build. ` +
        'Name a full Chrome or Chromium, or leave the name out and run: npx playwright install chromium',
    );
  }
  return path;
}

function isProgram(path: string): boolean {
  try {
    accessSync(path, constants.X_OK);
    return statSync(path).isFile();
  } catch {
    return false;
  }
}

function playwrights(engine: NonNullable<FindOptions['engine']>, headed: boolean): string[] {
  const full = playwright()[engine].executablePath();
  if (engine !== 'chromium' || headed) return [full];
  // Playwright tells no path for its headless shell, which it keeps beside the full build, under the same number.
  const [, base, build] = /^(.*)[/\\]chromium-(\d+)[/\\]/.exec(full) ?? [];
  const folder = join(base ?? '', `chromium_headless_shell-${build}`);
  const files = base && existsSync(folder) ? readdirSync(folder, { recursive: true, encoding: 'utf8' }) : [];
  const shells = files.filter((file) => /[/\\](chrome-headless-shell|headless_shell)(\.exe)?$/.test(file));
  return [...shells.map((file) => join(folder, file)), full];
}

function onPath(name: string): string[] {
  const folders = (process.env.PATH ?? '').split(delimiter).filter(Boolean);
  return folders.map((folder) =>
    join(folder, process.platform === 'win32' ? name.replace(/(\.exe)?$/i, '.exe') : name),
  );
}

function systems(headed: boolean): string[] {
  const { LOCALAPPDATA, PROGRAMFILES, 'PROGRAMFILES(X86)': programs32 } = process.env;
  const shells = headed ? [] : ['chromium-headless-shell', 'chrome-headless-shell'];
  const names = [...shells, 'google-chrome-stable', 'google-chrome', 'chromium', 'chromium-browser', 'microsoft-edge'];
  const installed: Partial<Record<NodeJS.Platform, string[]>> = {
    darwin: ['Google Chrome', 'Chromium', 'Microsoft Edge'].flatMap((app) =>
      ['/', namedHome() ?? '/'].map((base) => join(base, 'Applications', `${app}.app`, 'Contents', 'MacOS', app)),
    ),
    win32: [
      'Google/Chrome/Application/chrome.exe',
      'Chromium/Application/chrome.exe',
      'Microsoft/Edge/Application/msedge.exe',
    ].flatMap((program) =>
      [LOCALAPPDATA, PROGRAMFILES, programs32].flatMap((base) => (base ? [join(base, program)] : [])),
    ),
  };
  return [...names.flatMap(onPath), ...(installed[process.platform] ?? [])];
}

async function runPlaywright(args: string[]): Promise<boolean> {
  const cli = join(dirname(require.resolve('playwright/package.json')), 'cli.js');
  // Standard output is for items, so its progress goes to standard error.
  const child = spawn(process.execPath, [cli, ...args], { stdio: ['ignore', 2, 2], timeout: DOWNLOAD_TIMEOUT });
  const [code] = await once(child, 'close');
  return code === 0;
}
