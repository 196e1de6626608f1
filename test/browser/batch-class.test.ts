import { execFileSync, spawnSync } from 'node:child_process';
import { existsSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { defineSpider, run } from 'render-crawl';
import { beforeEach, expect, test } from 'vitest';
import { browserOf } from '../support/browser.js';
import { site, startCli, tempDir } from '../support/harness.js';
import { html } from '../support/server.js';

const classOf = (pid) => /SCHED_(\w+)/.exec(execFileSync('chrt', ['-p', `${pid}`], { encoding: 'utf8' }))?.[1];

beforeEach((context) => {
  const canMove = spawnSync('chrt', ['-b', '0', 'true']).status === 0 && classOf(process.pid) === 'OTHER';
  context.skip(!canMove, "needs chrt, and Linux's usual scheduling class to start from");
});

/** The classes of the command line and of its browser, as a page is asked for. */
async function classesIn(options = {}) {
  let classes;
  const server = await site({
    '/'(_req, res) {
      classes = [child.pid, browserOf(child.pid).pid].map(classOf);
      html(res, '<h1>Hi</h1>');
    },
  });
  const { child, done } = startCli(['fetch', server.url()], options);
  expect(await done).toMatchObject({ code: 0, stdout: expect.stringContaining('<h1>Hi</h1>') });
  return classes;
}

test('the browser runs in the batch class, and the command line keeps its own', async () => {
  expect(await classesIn()).toEqual(['OTHER', 'BATCH']);
});

test('a class that the user has chosen stands', async () => {
  // The idle class would starve beside the other tests, so this one watches for any call of chrt instead.
  const folder = tempDir();
  writeFileSync(join(folder, 'chrt'), `#!/bin/sh\ntouch ${folder}/called`, { mode: 0o755 });
  await classesIn({ shell: `chrt -b -p 0 $$; PATH=${folder}:$PATH` });
  expect(existsSync(join(folder, 'called'))).toBe(false);
});

test('a crawl goes on where the class is refused', async () => {
  const folder = tempDir();
  writeFileSync(join(folder, 'chrt'), '#!/bin/sh\necho refused; exit 1', { mode: 0o755 });
  expect(await classesIn({ shell: `PATH=${folder}:$PATH` })).toEqual(['OTHER', 'OTHER']);
});

test("the library moves its browser, and leaves the program's own process alone", async () => {
  const server = await site({ '/': '<h1>Hi</h1>' });
  const classes = [];
  const parse = () => void classes.push(classOf(process.pid), classOf(browserOf().pid));
  const spider = defineSpider({ name: 'one', startUrls: [server.url()], parse });
  await run(spider, { settings: { logLevel: 'silent', workDir: tempDir() } });
  expect(classes).toEqual(['OTHER', 'BATCH']);
});
