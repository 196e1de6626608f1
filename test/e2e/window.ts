import { execFileSync, spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { stripVTControlCharacters } from 'node:util';
import { chromium } from '@playwright/test';
import { findBrowser } from 'render-crawl';
import { packagePath } from '../../dist/util/package.js';
import { serve } from '../support/server.js';
import { startXvfb, whyNoXvfb } from '../support/xvfb.js';
import { test as base, expect } from './fixtures.js';

async function freePort() {
  const server = await serve({});
  await server.close();
  return new URL(server.origin).port;
}

/** The overlay is in a closed shadow root, which only DevTools can see into. It is worked with the real mouse. */
async function overlayOf(page) {
  const cdp = await page.context().newCDPSession(page);
  const below = (node) => [node, ...[...(node.shadowRoots ?? []), ...(node.children ?? [])].flatMap(below)];
  const textOf = (node) => below(node).flatMap((one) => (one.nodeType === 3 ? [one.nodeValue] : []));
  const nodes = async () => {
    const { root } = await cdp.send('DOM.getDocument', { depth: -1, pierce: true });
    const host = below(root).find(({ localName }) => localName === 'render-crawl-overlay');
    return host ? below(host) : [];
  };
  const click = async (fits) => {
    const { backendNodeId } = (await nodes()).find(fits);
    const [left, top, , , right, bottom] = (await cdp.send('DOM.getBoxModel', { backendNodeId })).model.border;
    await page.mouse.click((left + right) / 2, (top + bottom) / 2);
  };
  return {
    text: async () => (await nodes()).slice(0, 1).flatMap(textOf).join('\n'),
    count: async (name) => (await nodes()).filter(({ attributes }) => attributes?.includes(name)).length,
    press: (label) => click((node) => node.localName === 'button' && textOf(node)[0] === label),
    async type(text) {
      await click(({ localName }) => localName === 'input');
      await page.keyboard.press('ControlOrMeta+A');
      await page.keyboard.type(text);
    },
  };
}

export const test = base.extend({
  /** Runs a command on a virtual display. With `terminal` it has a pseudo-terminal, which `type` writes to. */
  async onDisplay({ folder }, use, info) {
    const reason = whyNoXvfb() || (spawnSync('script', ['--version']).status !== 0 && 'needs script, of util-linux');
    test.skip(Boolean(reason), reason);
    const found = await findBrowser({ headed: true }).catch((error) => error);
    test.skip(found instanceof Error, `needs a browser that can open a window: ${found.message}`);
    const display = await startXvfb();
    const started = [];
    await use(async (args, { terminal = false, env: own = {} } = {}) => {
      const port = await freePort();
      const words = [process.execPath, packagePath('dist/cli/main.js'), ...args];
      const env = {
        ...{ ...process.env, ...display.env, ...own, SHELL: '/bin/sh', XDG_CACHE_HOME: folder },
        RENDER_CRAWL_BROWSER: found.executable,
        RENDER_CRAWL_BROWSER_ARGS: `--remote-debugging-port=${port}`,
      };
      const line = `exec ${words.map((word) => `'${word}'`).join(' ')}`;
      const [program, ...rest] = terminal ? ['script', '-qefc', line, '/dev/null'] : words;
      const child = spawn(program, rest, { cwd: folder, env });
      let output = '';
      for (const stream of [child.stdout, child.stderr])
        stream.setEncoding('utf8').on('data', (text) => (output += text));
      const code = once(child, 'close').then(([status]) => status);
      started.push({ child, code });
      const printed = () => stripVTControlCharacters(output);
      return {
        code,
        printed,
        titles: () => display.titles(),
        sees: (text) => expect.poll(printed, { timeout: 90_000 }).toMatch(text),
        type: (text) => child.stdin.write(text),
        async attach() {
          const browser = await chromium.connectOverCDP(`http://127.0.0.1:${port}`, { noDefaults: true });
          const page = browser
            .contexts()
            .flatMap((context) => context.pages())
            .find((one) => one.url().startsWith('http'));
          return { page, overlay: await overlayOf(page) };
        },
        /** Saves the whole display with the test's results, where ImageMagick is installed. */
        photograph(name) {
          if (spawnSync('import', ['-version']).error) return;
          execFileSync('import', ['-display', display.env.DISPLAY, '-window', 'root', info.outputPath(`${name}.png`)]);
        },
      };
    });
    for (const { child } of started) child.kill();
    await Promise.all(started.map(({ code }) => code));
    await display.close();
  },
});
