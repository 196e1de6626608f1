import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { cli, jsonLines, site, startCli, tempDir } from '../support/harness.js';
import { idsOf, treeSite, upTo, writeTreeSpider } from '../support/tree.js';

const read = (...path) => readFileSync(join(...path), 'utf8');

test('items go to standard output and all else to standard error, from a folder with an awkward name', async () => {
  const cwd = join(tempDir(), 'mes données (1)');
  mkdirSync(cwd);
  const spider = writeTreeSpider(cwd, await treeSite(10));
  const { code, stdout, stderr } = await cli(['run', spider, '--stats', 'out/stats.json'], { cwd });
  expect([code, idsOf(jsonLines(stdout))]).toEqual([0, upTo(10)]);
  expect(stderr).toMatch(
    /^tree finished after .*\. The result is complete\.\n {2}Pages +10.*\n {2}Items +10\n {2}Duplicates +10\n/,
  );
  expect(JSON.parse(read(cwd, 'out/stats.json'))).toMatchObject({ pages: 10, items: 10 });
});

test.for(['mts', 'js', 'mjs'])('a .%s spider needs no node_modules', async (extension) => {
  const cwd = tempDir();
  const s = await site({ '/': 'x' });
  writeFileSync(
    join(cwd, `help.${extension}`),
    "import { request } from 'render-crawl'; export const plain = (url) => request(url, { render: false });",
  );
  writeFileSync(
    join(cwd, `s.${extension}`),
    `import { defineSpider } from 'render-crawl'; import { z } from 'zod'; import { plain } from './help.${extension}';
     export default defineSpider({ name: 's', schema: z.object({ a: z.string() }),
       start: (crawl) => [plain(crawl.args.url)], parse: (_, crawl) => ({ a: crawl.args.a }) });`,
  );
  const { stdout } = await cli(['run', `s.${extension}`, '-a', `url=${s.url()}`, '-a', 'a=b=c'], { cwd });
  expect(stdout).toBe('{"a":"b=c"}\n');
});

test('settings come from the config file, the spider, the environment and -s, in that order', async () => {
  const cwd = tempDir();
  const close =
    'close(_, { settings: s }) { console.log(s.delay, s.robots, s.retries, s.timeout, s.browser.pages, s.browser.images); },';
  const spider = writeTreeSpider(cwd, await treeSite(1), close);
  const config = '{ delay: 1, robots: true, retries: 1, timeout: 9001, browser: { images: true } }';
  writeFileSync(join(cwd, 'render-crawl.config.ts'), `export default ${config};`);
  const env = { RENDER_CRAWL_RETRIES: '7', RENDER_CRAWL_TIMEOUT: '9002' };
  const { stdout } = await cli(['run', spider, '-O', 'x.json', '-s', 'timeout=9003', '-s', 'browser.pages=3'], {
    cwd,
    env,
  });
  expect(stdout).toBe('1 false 7 9003 3 true\n');
});

test('--urls starts from a file, whose columns become meta', async () => {
  const cwd = tempDir();
  const s = await site({ '*': 'x' });
  writeFileSync(join(cwd, 'urls.csv'), `name;url\r\nAnn;${s.url('/a')}\r\n`);
  writeFileSync(join(cwd, 's.ts'), "export default { name: 's', parse: (r) => ({ url: r.url, name: r.meta.name }) };");
  const { stdout } = await cli(['run', 's.ts', '--urls', 'urls.csv', '-s', 'render=false'], { cwd });
  expect(jsonLines(stdout)).toEqual([{ url: s.url('/a'), name: 'Ann' }]);
});

describe('exits with 2, having fetched nothing', () => {
  test.for([
    [['-s', 'concurency=2'], '', /-s concurency.*Did you mean 'concurrency'/],
    [['--no-such-flag'], '', /unknown option/],
    [['-o', 'x.unknown'], '', /unknown/],
    [[], "actions: [{ action: 'clik', selector: 'a' }],", /tree\.ts:\d+.*Did you mean 'click'/],
    [[], "startUrls: ['/relative'],", /'\/relative' is not an absolute URL/],
    [[], 'oops oops', /tree\.ts:13/],
  ])('%j %s', async ([args, extra, message]) => {
    const cwd = tempDir();
    const s = await treeSite(1);
    const { code, stderr } = await cli(['run', writeTreeSpider(cwd, s, extra), ...args], { cwd });
    expect(stderr).toMatch(message);
    expect([code, s.requests]).toEqual([2, []]);
  });
});

describe('exits with 1', () => {
  test("when the spider throws, and names the line in the user's file", async () => {
    const cwd = tempDir();
    const { code, stdout, stderr } = await cli(['run', writeTreeSpider(cwd, await treeSite(3)), '-a', 'throwAt=1'], {
      cwd,
    });
    expect([code, idsOf(jsonLines(stdout))]).toEqual([1, [0, 2]]);
    expect(JSON.parse(stderr.split('\n')[0])).toMatchObject({
      level: 'error',
      msg: expect.stringMatching(/as asked\n.*tree\.ts:8:/),
    });
  });

  test('when a promise that nothing awaits rejects, with the feed whole and a stray timer no hindrance', async () => {
    const cwd = tempDir();
    const open = "open() { Promise.reject(new Error('stray')); setInterval(() => {}, 1000); },";
    const { code, stderr } = await cli(['run', writeTreeSpider(cwd, await treeSite(3), open), '-O', 'a.json'], { cwd });
    expect([code, JSON.parse(read(cwd, 'a.json')).length]).toEqual([1, 3]);
    expect(stderr).toContain('stray');
  });
});

describe('signals', () => {
  const interrupted = async (signal) => {
    const cwd = tempDir();
    const held = [];
    const s = await treeSite(100, (id) => id > 0 && new Promise((release) => held.push(release)));
    const running = startCli(['run', writeTreeSpider(cwd, s), '-O', 'a.json'], { cwd });
    await expect.poll(() => held.length, { timeout: 60_000 }).toBe(2);
    running.child.kill(signal);
    await expect.poll(() => running.output.stderr, { timeout: 60_000 }).toContain('Ctrl-C again');
    return { ...running, held, ids: () => idsOf(JSON.parse(read(cwd, 'a.json'))) };
  };

  test.for([
    ['SIGINT', 130],
    ['SIGTERM', 143],
  ])('%s finishes what is in flight and closes the feeds', async ([signal, code]) => {
    const { done, held, ids } = await interrupted(signal);
    for (const release of held) release();
    expect([(await done).code, ids()]).toEqual([code, [0, 1, 2]]);
  });

  test('a second Ctrl-C quits without waiting', async () => {
    const { child, done, ids } = await interrupted('SIGINT');
    const again = setInterval(() => child.kill('SIGINT'), 150);
    await done;
    clearInterval(again);
    expect([child.exitCode, ids()]).toEqual([130, [0]]);
  });
});
