import { spawn } from 'node:child_process';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { test as base } from '@playwright/test';
import { findBrowser } from 'render-crawl';

export { expect } from '@playwright/test';

const root = fileURLToPath(new URL('../..', import.meta.url));
export const ASSETS = join(root, '..', 'shared', 'assets');

function node(script: string, args: string[], options = {}) {
  const child = spawn(process.execPath, [join(root, script), ...args], options);
  let output = '';
  for (const stream of [child.stdout, child.stderr]) {
    stream.setEncoding('utf8').on('data', (text) => {
      output += text;
    });
  }
  const done = new Promise((resolve) => child.on('close', (code) => resolve({ code, output })));
  return { child, done, printed: () => output };
}

export const renderCrawl = (...args: string[]) => node('dist/cli/main.js', args).done;

/** Starts `render-crawl` in `folder`, with the tests' browser, the shared model and no downloads. */
export function startCommand(args: string[], folder: string, launchOptions) {
  const env = {
    ...launchOptions.env,
    RENDER_CRAWL_OFFLINE: '1',
    RENDER_CRAWL_ASSETS: ASSETS,
    RENDER_CRAWL_BROWSER: launchOptions.executablePath,
    XDG_CACHE_HOME: join(folder, 'cache'),
  };
  return node('dist/cli/main.js', args, { cwd: folder, env });
}

export const startCrawl = (args: string[], folder: string, launchOptions) =>
  startCommand(['run', ...args], folder, launchOptions);

export const test = base.extend({
  launchOptions: [
    async ({ launchOptions }, use) => {
      const { executable, env } = await findBrowser();
      await use({ ...launchOptions, executablePath: executable, env: { ...process.env, ...env } });
    },
    { scope: 'worker' },
  ],

  // biome-ignore lint/correctness/noEmptyPattern: Playwright reads a fixture's needs from this pattern
  async folder({}, use) {
    const folder = mkdtempSync(join(tmpdir(), 'render-crawl é2e-'));
    await use(folder);
    rmSync(folder, { recursive: true, force: true, maxRetries: 3 });
  },

  /** Runs what `npm start` runs, in `folder`: with no downloads, an empty cache and, unless `env` says, no assets. */
  async npmStart({ folder, launchOptions }, use) {
    const started = [];
    const bare = {
      RENDER_CRAWL_OFFLINE: '1',
      RENDER_CRAWL_ASSETS: folder,
      RENDER_CRAWL_BROWSER: launchOptions.executablePath,
      XDG_CACHE_HOME: join(folder, 'cache'),
    };
    await use((args = [], env = {}) => {
      started.push(node('scripts/start.mjs', args, { cwd: folder, env: { ...launchOptions.env, ...bare, ...env } }));
      return started.at(-1);
    });
    for (const { child } of started) child.kill();
    await Promise.all(started.map(({ done }) => done));
  },
});
