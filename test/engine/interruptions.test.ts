import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { filePipeline, request } from 'render-crawl';
import { describe, expect, test } from 'vitest';
import { runtimeOf } from '../../dist/core/runtime.js';
import { crawlAll } from '../support/crawl.js';
import { cli, jsonLines, site, startCli, tempDir } from '../support/harness.js';
import { html } from '../support/server.js';
import { idsOf, plain, treeSite, upTo, writeTreeSpider } from '../support/tree.js';

describe('a request that has not been sent', () => {
  /** One page with 20 files, fetched one by one. `onThird` is called as the site gets the third. */
  async function gallery(onThird) {
    let runtime;
    const files = () => s.requests.filter(({ path }) => path !== '/').length;
    const s = await site({
      '/': 'x',
      '*': async (_, res) => {
        if (files() === 3) await onThird(runtime, files);
        res.end('file');
      },
    });
    const spider = {
      name: 'gallery',
      startUrls: [s.url()],
      settings: { ...plain, concurrency: 1 },
      pipelines: [filePipeline({ store: tempDir() })],
      open(crawl) {
        runtime = runtimeOf(crawl);
      },
      parse: () => ({ fileUrls: upTo(20).map((n) => s.url(`/${n}.txt`)) }),
    };
    return { spider, files };
  }

  test.for(['SIGTERM', 'dashboard', 'maxTime'])(
    'is held by %s, and a job gives its item whole later',
    async (reason) => {
      const { spider, files } = await gallery((runtime) => runtime.stop(reason));
      const job = tempDir();
      expect(await crawlAll(spider, { job })).toMatchObject({ reason, items: [], verdict: { left: 1, errors: 0 } });
      expect(files()).toBe(3);
      const { items } = await crawlAll(spider, { job });
      expect([items.length, items[0].files.length, files()]).toEqual([1, 20, 20]);
    },
  );

  test('is held by a pause', async () => {
    let whilePaused;
    const { spider } = await gallery(({ controls }, files) => {
      controls.get('paused').write(true);
      sleep(300).then(() => {
        whilePaused = files();
        controls.get('paused').write(false);
      });
    });
    const { items } = await crawlAll(spider);
    expect([whilePaused, items[0].files.length]).toEqual([3, 20]);
  });

  test('is held while it waits for a tab', async () => {
    let runtime;
    const s = await site({ '*': (_, res) => html(res, String(runtime.stop('SIGTERM'))) });
    const spider = {
      name: 'tabs',
      startUrls: upTo(6).map((n) => s.url(`/${n}`)),
      settings: { robots: false, browser: { pages: 1 } },
      open(crawl) {
        runtime = crawl;
      },
      parse() {},
    };
    const { verdict } = await crawlAll(spider);
    expect([s.requests.filter(({ path }) => /\d/.test(path)).length, verdict.left]).toEqual([1, 5]);
  });

  test('is held in open(), and that is no error', async () => {
    const s = await site({ '*': 'x' });
    async function open(crawl) {
      crawl.stop('SIGTERM');
      await crawl.fetch(request(s.url()));
    }
    const run = await crawlAll({ name: 's', startUrls: [s.url()], settings: plain, open, parse() {} });
    expect([run.reason, s.requests.length]).toEqual(['SIGTERM', 0]);
  });
});

describe('after a crash', () => {
  const flags = ['--job', 'job', '-o', 'out.jsonl'];

  test('a page that keeps crashing the crawler is tried alone, and set aside', async () => {
    const cwd = tempDir();
    const killer = `pipelines: [{ name: 'killer', process: (item) => item.id === 9 ? process.kill(process.pid, 'SIGKILL') : item }],`;
    const file = writeTreeSpider(cwd, await treeSite(15), killer);
    let last;
    let runs = 0;
    do last = await cli(['run', file, ...flags], { cwd });
    while (last.code === null && ++runs < 8);
    expect([runs, last.code]).toEqual([4, 0]);
    expect(last.stderr).toMatch(/\/9.* at 4 crashes.*incomplete: 1 of 15 pages failed/s);
    expect(idsOf(jsonLines(readFileSync(join(cwd, 'out.jsonl'), 'utf8')))).toEqual(upTo(15).filter((id) => id !== 9));
  });

  test('a POST that went out is not sent again, unless it asks for retries', async () => {
    const cwd = tempDir();
    const s = await site({
      '/answered': 'x',
      '*': (_, res) => {
        if (first.child.killed) res.end();
        else if (s.hits('/open') && s.hits('/asks')) first.child.kill('SIGKILL');
      },
    });
    writeFileSync(
      join(cwd, 'posts.ts'),
      `import { request } from 'render-crawl';
      const post = (path, more) => request('${s.origin}' + path, { json: {}, callback: 'done', ...more });
      export default { name: 'posts', settings: ${JSON.stringify(plain)}, done() {},
        start: () => [post('/answered', { callback: 'parse' }), post('/asks', { retries: 1 })],
        parse: () => post('/open') };`,
    );
    const first = startCli(['run', 'posts.ts', ...flags], { cwd });
    await first.done;
    const { code, stderr } = await cli(['run', 'posts.ts', ...flags], { cwd });
    expect([code, ...['/answered', '/open', '/asks'].map(s.hits)]).toEqual([1, 1, 1, 2]);
    expect(stderr).toContain('the site may have carried it out');
  });
});
