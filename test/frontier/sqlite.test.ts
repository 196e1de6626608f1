import { join } from 'node:path';
import { request } from 'render-crawl';
import { expect, onTestFinished, test, vi } from 'vitest';
import { openFolderJob, openTemporaryJob } from '../../dist/frontier/sqlite/open.js';
import { tempDir } from '../support/harness.js';
import { frontierContract } from './contract.js';

frontierContract(() => {
  const folder = tempDir();
  return () => {
    const job = openFolderJob(folder, 'spider', 'breadth');
    onTestFinished(() => job.close());
    return job;
  };
});

test('hosts beyond those held in memory are all served', async () => {
  const job = openTemporaryJob('breadth');
  onTestFinished(() => job.close());
  await job.add(Array.from({ length: 5000 }, (_, n) => ({ request: request(`http://h${n % 2500}.test/${n}`) })));
  const urls = new Set();
  for (let lease = await job.take(() => 0); lease; lease = await job.take(() => 0)) urls.add(lease.request.url);
  expect(urls.size).toBe(5000);
});

test("a temporary job that has outgrown SQLite's cache closes", async () => {
  const job = openTemporaryJob('breadth');
  const meta = { text: 'x'.repeat(20_000) };
  await job.add(Array.from({ length: 2000 }, (_, n) => ({ request: request(`http://shop.test/${n}`, { meta }) })));
  expect((await job.size()).queued).toBe(2000);
  await expect(job.close()).resolves.toBeUndefined();
});

test('a temporary folder that cannot be written is named, with the fix', () => {
  const missing = join(tempDir(), 'missing');
  for (const name of ['TMPDIR', 'TEMP']) vi.stubEnv(name, missing);
  onTestFinished(() => void vi.unstubAllEnvs());
  expect(() => openTemporaryJob('breadth')).toThrow(/Cannot keep the queue in .*missing.* Set TMPDIR/);
});
