import { chmodSync, existsSync, readdirSync, readlinkSync, realpathSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { crawlAll } from '../support/crawl.js';
import { tempDir } from '../support/harness.js';
import { treeSite, treeSpider } from '../support/tree.js';

test('a job is readable by its owner only, also in a folder that others can enter', async (context) => {
  context.skip(process.platform === 'win32', 'needs POSIX permissions');
  const dir = tempDir();
  const job = join(dir, 'job');
  const openToOthers = (names) => names.filter((name) => statSync(join(job, name)).mode & 0o077);
  const inside = ['job.db', 'job.db-wal', 'feeds'];
  const found = [];
  const spider = { ...treeSpider(await treeSite(1)), close: () => void found.push(openToOthers(inside)) };
  const crawl = () => crawlAll(spider, { job, feeds: [{ path: join(dir, 'out.jsonl') }] });
  await crawl();
  expect(openToOthers(['.'])).toEqual([]);
  for (const name of ['.', 'job.db', 'feeds']) chmodSync(join(job, name), 0o755);
  await crawl();
  expect(found).toEqual([[], []]);
});

test("a crawl's job, history and SQLite feeds are closed when it ends", async (context) => {
  context.skip(!existsSync('/proc/self/fd'), 'needs /proc, to list the open files');
  const dir = realpathSync(tempDir());
  const openFiles = () =>
    readdirSync('/proc/self/fd')
      .map((fd) => `/proc/self/fd/${fd}`)
      .flatMap((link) => (existsSync(link) ? readlinkSync(link) : []))
      .filter((path) => path.startsWith(dir));
  let during = [];
  const parse = () => {
    during = openFiles();
    return { id: 1 };
  };
  const feeds = ["it's.sqlite", 'out.sqlite.gz'].map((name) => ({ path: join(dir, name) }));
  const options = { job: join(dir, 'job'), feeds, history: true, settings: { workDir: dir } };
  await crawlAll({ ...treeSpider(await treeSite(1)), parse }, options);
  expect(during).toContain(join(dir, 'job/job.db'));
  expect([existsSync(join(dir, 'runs.db')), openFiles()]).toEqual([true, []]);
});
