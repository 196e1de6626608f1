import { once } from 'node:events';
import { existsSync, mkdirSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { join } from 'node:path';
import { chromium } from 'playwright';
import { findBrowser } from 'render-crawl';
import { afterEach, expect, onTestFinished, test, vi } from 'vitest';
import { chromiumFlags } from '../../dist/download/browser/launch/flags.js';
import { browserOf, inTurn, outOf, processes, redirect, showing, textOf } from '../support/browser.js';
import { site, tempDir } from '../support/harness.js';

afterEach(() => void vi.unstubAllEnvs());

async function playwrightServer() {
  const { executable, env } = await findBrowser();
  return chromium.launchServer({ executablePath: executable, env: { ...process.env, ...env }, host: '127.0.0.1' });
}

function programs(context, ...names) {
  context.skip(process.platform !== 'linux', "needs Linux, where the system's browsers are found on the PATH");
  const folder = join(tempDir(), 'my prögrams');
  mkdirSync(folder);
  for (const name of names) writeFileSync(join(folder, name), '#!/bin/sh\necho "no good" >&2\n', { mode: 0o755 });
  vi.stubEnv('RENDER_CRAWL_BROWSER', '');
  return folder;
}

test("a named browser comes first, then the system's, headless shell before full build", async (context) => {
  const folder = programs(context, 'chromium', 'chromium-headless-shell', 'mine');
  vi.stubEnv('PATH', folder);
  vi.stubEnv('XDG_CACHE_HOME', tempDir());
  const found = await findBrowser();
  context.skip(found.source === 'playwright', "Playwright's own browser is installed, and comes before the system's");
  expect(found).toEqual({ executable: join(folder, 'chromium-headless-shell'), source: 'system' });
  expect((await findBrowser({ headed: true })).executable).toBe(join(folder, 'chromium'));
  vi.stubEnv('RENDER_CRAWL_BROWSER', 'mine');
  expect(await findBrowser()).toEqual({ executable: join(folder, 'mine'), source: 'named' });
  vi.stubEnv('RENDER_CRAWL_BROWSER', '');
  vi.stubEnv('PATH', '');
  await expect(findBrowser({ headed: true })).rejects.toThrow('Run: npx playwright install chromium');
});

test('a browser that cannot start is passed over, and the line that says why is quoted', async (context) => {
  const { executable, source } = await findBrowser();
  context.skip(source !== 'system', "needs the system's browser to be the first that is found");
  const folder = programs(context);
  const script = (name, ...lines) =>
    writeFileSync(join(folder, name), `#!/bin/sh\n${lines.join('\n')}\n`, { mode: 0o755 });
  script('chromium-headless-shell', 'echo "Barred by policy." >&2', 'echo "[1:1:0101/0.0:ERROR:bus.cc:1] No bus." >&2');
  script('chrome-headless-shell', `PATH="${process.env.PATH}" exec "${executable}" "$@"`);
  vi.stubEnv('PATH', folder);
  const server = await site({ '/': 'hi' });
  const { results, notes } = await inTurn([server.url()]);
  expect(textOf(results[0])).toBe('hi');
  expect(JSON.stringify(notes)).toMatch(
    /did not start: Barred by policy\.\\n .*chrome-headless-shell ran in its place/,
  );
});

test('what is missing or wrong is refused with what to run', async (context) => {
  const folder = programs(context, 'broken', 'headless_shell');
  const server = await site({ '/': 'hi' });
  const fault = async (browser) => {
    const run = await inTurn([server.url()], { browser }).catch((error) => ({ results: [error] }));
    return `${run.results[0].name}: ${run.results[0].message}`;
  };
  expect(await fault({ executable: join(folder, 'none') })).toMatch(/^UsageError: .*none is not a program/);
  expect(await fault({ executable: join(folder, 'broken') })).toMatch(/^UsageError: .*did not start: no good/);
  expect(await fault({ endpoint: server.url('/none?token=secret') })).toMatch(
    /^UsageError: browser.endpoint(?!.*secret)/s,
  );
  vi.stubEnv('WAYLAND_DISPLAY', '');
  vi.stubEnv('DISPLAY', '');
  expect(await fault({ headed: true })).toMatch(/^UsageError: --headed needs a display.*xvfb-run/);
  vi.stubEnv('DISPLAY', ':none');
  expect(await fault({ headed: true, executable: join(folder, 'headless_shell') })).toMatch(/is a headless build/);
});

test("our lists of features and settings hold all of Playwright's, which they replace", async () => {
  const server = await playwrightServer();
  const theirs = server.process().spawnargs.slice(1);
  await server.close();
  const entries = (flags) =>
    flags.flatMap((flag) => {
      const [, name, list] = /^(--(?:\w+-features|blink-settings)=)(.*)/.exec(flag) ?? [];
      return name ? list.split(',').map((one) => name + one) : [];
    });
  const ours = entries(chromiumFlags({ headed: false, images: true, open: true, args: [] }));
  expect(ours).toEqual(expect.arrayContaining(entries(theirs)));
  expect(entries(theirs).length).toBeGreaterThan(5);
});

test("the user's flags join ours, and the browser fetches nothing of its own and leaves nothing", async (context) => {
  context.skip(process.platform === 'win32', 'needs ps');
  // Whatever the browser sends elsewhere than to loopback comes to this proxy, which forwards nothing.
  const sent = [];
  const proxy = createServer((socket) =>
    socket
      .on('error', () => {})
      .once('data', (head) => {
        sent.push(String(head).split('\r')[0]);
        socket.destroy();
      }),
  );
  await once(proxy.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => void proxy.close());
  const server = await site({ '/': '<form><input name="email"><input type="password"></form>Bonjour tout le monde' });
  const { executable } = await findBrowser({ headed: true }).catch(() => findBrowser());
  let command = '';
  await inTurn(
    [
      server.url(),
      () => {
        command = browserOf().args;
      },
    ],
    { browser: { executable, args: [`--proxy-server=127.0.0.1:${proxy.address().port}`, '--disable-features=Mine'] } },
  );
  expect(command).toMatch(/RenderDocument\S*,Mine/);
  expect(command.match(/--disable-features=\S+/g).at(-1)).toContain('Mine');
  expect(sent).toEqual([]);
  const profile = /--user-data-dir=(.+?) --/.exec(command)[1];
  expect(existsSync(profile)).toBe(false);
  expect(processes().filter(({ args }) => args.includes(profile))).toEqual([]);
});

test('a running browser is used through its endpoint, and left fit for the next crawl', async () => {
  const remote = await playwrightServer();
  onTestFinished(() => remote.close());
  const server = await site({ '/in': redirect('/', 302, { 'set-cookie': 'a=1' }), '/': showing('document.cookie') });
  for (const _crawl of ['first', 'next']) {
    const { results } = await inTurn([server.url('/in'), server.url('/#/again')], {
      browser: { endpoint: remote.wsEndpoint() },
      timeout: 20_000,
    });
    expect(results.map(outOf)).toEqual(['a=1', 'a=1']);
  }
  expect(remote.process().exitCode).toBe(null);
});

test('the control tabs shows each tab, with a thumbnail of a busy one', async () => {
  const server = await site({ '/': '<h1>Hi</h1>' });
  let tabs = () => [];
  let thumbnail = Buffer.alloc(0);
  const spider = {
    open(crawl) {
      tabs = () => crawl.controls.get('tabs').read();
    },
    async look() {
      // The second tab is opened ahead, while this page loads.
      await vi.waitFor(() => expect(tabs().map(({ state }) => state)).toEqual(['busy', 'idle', 'closed']), 15_000);
      expect(tabs()[0]).toMatchObject({ url: server.url(), session: 'default' });
      thumbnail = await tabs()[0].thumbnail();
    },
  };
  const step = [server.url(), { actions: [{ action: 'custom', name: 'look' }] }];
  const { results } = await inTurn([step], { concurrency: 2, browser: { pages: 3 } }, { spider });
  expect([textOf(results[0]), results[0].actions[0].error]).toEqual(['Hi', undefined]);
  expect(thumbnail.toString('hex', 0, 2)).toBe('ffd8');
});
