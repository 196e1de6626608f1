import { mkdirSync, readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { deferred } from '../../dist/util/deferred.js';
import { processes } from '../support/browser.js';
import { site, startCli, tempDir } from '../support/harness.js';
import { html } from '../support/server.js';

test("a killed crawl's browser folders are removed by the next, and those in use are not", async (context) => {
  context.skip(process.platform === 'win32', 'needs ps');
  const [cwd, temporary] = [tempDir(), tempDir()];
  let arrived = deferred();
  const server = await site({ '/hangs': () => arrived.resolve(), '/': (_req, res) => html(res, 'page') });
  writeFileSync(
    join(cwd, 'spider.mjs'),
    `export default { name: 'one', settings: { timeout: 150000 }, start: ({ args }) => [args.url], parse: () => ({}) };`,
  );
  const start = (path) =>
    startCli(['run', 'spider.mjs', '-a', `url=${server.url(path)}`], { cwd, env: { TMPDIR: temporary } });
  const folders = () => readdirSync(temporary).filter((name) => /playwright|render-crawl-/.test(name));
  mkdirSync(join(temporary, 'playwright_chromiumdev_profile-another'));

  const killed = start('/hangs');
  await arrived.promise;
  const [first, next] = [folders(), deferred()];
  arrived = next;
  const live = start('/hangs');
  await next.promise;
  expect([first.length, folders().length]).toEqual([3, 5]);
  const left = first.filter((name) => !name.endsWith('another'));
  const inUse = folders().filter((name) => !left.includes(name));
  killed.child.kill('SIGKILL');
  await killed.done;
  const isRunning = () => processes().some(({ args }) => left.some((name) => args.includes(name)));
  await expect.poll(isRunning, { timeout: 60_000 }).toBe(false);

  expect((await start('/').done).code).toBe(0);
  expect([folders(), live.child.exitCode]).toEqual([inUse, null]);
});
