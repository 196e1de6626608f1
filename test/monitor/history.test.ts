import { existsSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import Libsql from 'libsql';
import { run } from 'render-crawl';
import { expect, test, vi } from 'vitest';
import { showRuns } from '../../dist/monitor/history/show.js';
import { History } from '../../dist/monitor/history/store.js';
import { statusOf } from '../../dist/monitor/history/tables.js';
import { crawlAll } from '../support/crawl.js';
import { cli, jsonLines, startCli, tempDir } from '../support/harness.js';
import { treeSite, treeSpider, writeTreeSpider } from '../support/tree.js';

const recorded = async (workDir, ...which) =>
  (await showRuns(workDir, which, { limit: '100', json: true })).map((line) => JSON.parse(line));

test('the command line records its runs, a monitor sets the exit code, and runs lists and compares them', async () => {
  const cwd = tempDir();
  const spider = writeTreeSpider(cwd, await treeSite(10));
  expect((await cli(['run', spider, '-a', 'password=s3cret'], { cwd })).code).toBe(0);
  const second = await cli(
    ['run', spider, '-s', 'maxPages=4', '-s', 'monitors.minItems=5', '--log-file', 'log/a.jsonl'],
    { cwd },
  );
  expect(second.code).toBe(1);
  expect(second.stderr).toMatch(/^tree stopped \(maxPages\) .* failed 1 monitor\. /);
  expect(jsonLines(readFileSync(join(cwd, 'log/a.jsonl'), 'utf8'))).toMatchObject([
    { level: 'error', spider: 'tree', msg: 'Monitor failed, minItems: 4 items; expected at least 5' },
  ]);
  expect((await cli(['runs'], { cwd })).stdout).toMatch(
    / 2 {2}tree .* 4 +4 +0 +0 {2}failed \(maxPages, minItems\)\n +1 {2}tree .* 10 +10 +0 +0 {2}ok\n$/,
  );

  const workDir = join(cwd, '.render-crawl');
  const compared = await showRuns(workDir, ['1', '2'], { limit: '20' });
  expect(compared.join('\n')).toMatch(/^items +10 +4 +-6 +-60%$/m);
  expect(await showRuns(workDir, ['tree'], { limit: '20', compare: true })).toEqual(compared);
  expect(await recorded(workDir, 'other')).toEqual([]);
  await expect(recorded(workDir, '9')).rejects.toThrow('There is no run 9');
  expect(readFileSync(join(workDir, 'runs.db'), 'latin1')).not.toContain('s3cret');
});

test('a run that is killed leaves its row, which is seen to have died', async () => {
  const cwd = tempDir();
  const { child, done } = startCli(
    ['run', writeTreeSpider(cwd, await treeSite(2, (id) => id === 1 && new Promise(() => {})))],
    { cwd },
  );
  const workDir = join(cwd, '.render-crawl');
  await vi.waitFor(async () => expect(await recorded(workDir)).toMatchObject([{ status: 'running' }]), 60_000);
  child.kill('SIGKILL');
  await done;
  const [row] = await recorded(workDir);
  expect(statusOf({ ...row, updated: new Date(Date.parse(row.updated) - 60_000).toISOString() })).toBe('died');
});

test('the library writes no history unless asked, and neither does looking at it', async () => {
  const workDir = join(tempDir(), 'wörk dir');
  const spider = treeSpider(await treeSite(1));
  await run(spider, { settings: { workDir, monitors: { minItems: 1 } } });
  expect([await recorded(workDir), existsSync(workDir)]).toEqual([[], false]);
  await run(spider, { settings: { workDir, history: true } });
  expect(readdirSync(workDir)).toEqual(['runs.db']);
});

test('crawls that end at once wait for the lock, and each is recorded', async () => {
  const workDir = tempDir();
  const other = new Libsql(join(workDir, 'runs.db'));
  other.exec('BEGIN EXCLUSIVE');
  let open = 5;
  const close = () => void (--open === 0 && setTimeout(() => other.exec('COMMIT'), 100));
  const spider = { ...treeSpider(await treeSite(1)), close };
  await Promise.all([1, 2, 3, 4, 5].map(() => crawlAll(spider, { settings: { workDir, history: true } })));
  expect((await recorded(workDir)).map(({ id, status }) => `${id} ${status}`)).toEqual([
    '5 ok',
    '4 ok',
    '3 ok',
    '2 ok',
    '1 ok',
  ]);
});

test.for([
  [
    'a file in the place of its folder',
    (dir) => writeFileSync(join(dir, 'a'), '') ?? join(dir, 'a', 'b'),
    /Set another workDir/,
  ],
  ['a damaged file', (dir) => writeFileSync(join(dir, 'runs.db'), 'x'.repeat(5000)) ?? dir, /Move the file away/],
  [
    'a newer format',
    (dir) => void new Libsql(join(dir, 'runs.db')).exec('PRAGMA user_version = 2') ?? dir,
    /format 2.*Upgrade/,
  ],
])('%s costs a crawl one warning', async ([, spoil, advice]) => {
  const workDir = spoil(tempDir());
  const { ok, logs } = await crawlAll(treeSpider(await treeSite(3)), {
    settings: { workDir, monitors: { maxDrop: 0.1 } },
  });
  expect([ok, logs]).toMatchObject([true, [{ level: 'warn', msg: expect.stringMatching(advice) }]]);
});

test("a run's own words cannot steer the terminal", async () => {
  const workDir = tempDir();
  const [text, now] = ['a\x1b[2J\nb', new Date().toISOString()];
  const history = new History(workDir);
  await history.save({
    spider: text,
    scope: '',
    started: now,
    updated: now,
    reason: text,
    ok: false,
    stats: { [text]: 1 },
    breaches: [],
  });
  history.close();
  for (const which of [[], ['1']])
    expect((await showRuns(workDir, which, { limit: '1' })).join()).not.toMatch(/\p{Cc}/u);
});
