import { spawnSync } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { readdirSync, writeFileSync } from 'node:fs';
import { join, resolve, sep, win32 } from 'node:path';
import fc from 'fast-check';
import { expect, onTestFinished, test, vi } from 'vitest';
import { openStore } from '../../dist/file-stores/open.js';
import { storePath } from '../../dist/file-stores/paths.js';
import { tempName } from '../../dist/file-stores/temp-files.js';
import { startFtp } from '../support/ftp.js';
import { site, tempDir } from '../support/harness.js';
import { startS3 } from '../support/s3.js';

const bytesOf = async (store, path) => Buffer.concat(await (await store.read(path)).toArray());
async function listed(store, prefix) {
  const paths = [];
  for await (const path of store.list(prefix)) paths.push(path);
  return paths.sort();
}
async function opened(location) {
  const store = await openStore(location);
  onTestFinished(() => store.close());
  return store;
}

test.each([
  ['disk', async () => join(tempDir(), 'my störe')],
  ['S3', async () => (await startS3()).url('my störe')],
  ['FTP', async () => (await startFtp()).url('my störe')],
])('%s puts, reads, lists and deletes', async (_name, location) => {
  const store = await opened(await location());
  const file = join(tempDir(), 'source');
  writeFileSync(file, 'from a file');
  expect([await store.read('a/none'), await store.stat('a/none'), await listed(store, 'a')]).toEqual([
    undefined,
    undefined,
    [],
  ]);
  await Promise.all([
    store.put('a/b/猫 #1?.txt', { file }),
    store.put('a/empty', Buffer.alloc(0)),
    store.put('ab', Buffer.from('old')),
  ]);
  await store.put('ab', Buffer.from('newer'));
  expect(`${await bytesOf(store, 'a/b/猫 #1?.txt')} ${await bytesOf(store, 'ab')}`).toBe('from a file newer');
  const { size, modified } = await store.stat('ab');
  expect([size, Math.abs(Date.now() - modified) < 600_000]).toEqual([5, true]);
  expect(await listed(store, 'a')).toEqual(['a/b/猫 #1?.txt', 'a/empty']);
  await store.put('cut \ud83d', Buffer.alloc(1));
  await store.delete('cut \ud83d');
  await store.delete('a/empty');
  await store.delete('a/empty');
  expect(await listed(store, '')).toEqual(['a/b/猫 #1?.txt', 'ab']);
  await expect(store.put('../out', Buffer.alloc(1))).rejects.toThrow('not a path inside the store');
  expect(store.location).not.toContain('word');
});

test('no accepted path leaves the store, on any system', () => {
  const piece = fc.constantFrom('..', '.', '/', '\\', 'a', ' ', 'C:', '\n', '%2e');
  fc.assert(
    fc.property(fc.string({ unit: piece, maxLength: 6 }), (path) => {
      let safe = '';
      try {
        safe = storePath(path);
      } catch (error) {
        return error.name === 'UsageError';
      }
      return resolve('/s', safe).startsWith(resolve('/s') + sep) && win32.resolve('D:\\s', safe).startsWith('D:\\s\\');
    }),
    { seed: 4, numRuns: 3000 },
  );
});

test("a killed run's drafts are removed, and a live one's are only hidden", async () => {
  const ftp = await startFtp();
  const { pid } = spawnSync(process.execPath, ['-e', '']);
  for (const location of [ftp.root, ftp.url()]) {
    const live = tempName().replace(`-${process.pid}-`, `-${process.ppid}-`);
    const dead = tempName().replace(`-${process.pid}-`, `-${pid}-`);
    for (const name of [live, dead]) writeFileSync(join(ftp.root, name), 'half');
    expect(await listed(await opened(location), '')).toEqual([]);
    expect(readdirSync(ftp.root)).toContain(live);
    expect(readdirSync(ftp.root)).not.toContain(dead);
  }
});

test('S3 takes a large file in parts, and names a missing bucket', async () => {
  const store = await opened((await startS3()).url());
  const [file, bytes] = [join(tempDir(), 'large'), randomBytes(17 * 2 ** 20)];
  writeFileSync(file, bytes);
  await store.put('large', { file });
  expect((await bytesOf(store, 'large')).equals(bytes)).toBe(true);
  await expect(openStore('s3://other/x')).rejects.toThrow(/Cannot open s3:\/\/other\/x.*Create the bucket/);
});

test('S3 opens a prefix that has files, and lists past one page of them', async () => {
  const s3 = await startS3();
  const store = await opened(s3.url('a'));
  const names = Array.from({ length: 1001 }, (_, index) => String(1000 + index));
  await Promise.all(names.map((name) => store.put(name, Buffer.from(name))));
  expect(await listed(await opened(s3.url('a')), '')).toEqual(names);
});

test('FTP connects again after the server hangs up, and hides a wrong password', async () => {
  const ftp = await startFtp();
  const store = await opened(ftp.url('a'));
  ftp.hangUp();
  await store.put('b', Buffer.from('b'));
  expect(readdirSync(join(ftp.root, 'a'))).toEqual(['b']);
  const error = await openStore(`ftp://ann:hunter2@${ftp.host}/a`).catch((thrown) => thrown);
  expect(error.message).toContain('Check the user and password');
  expect(error.message).not.toContain('hunter2');
});

/** An S3 store on a server that refuses to list, and gives every other request to `answer`. */
async function unlistedBucket(answer) {
  const denied = (res) => res.writeHead(403).end('<Error><Code>AccessDenied</Code><Message>No</Message></Error>');
  const { origin } = await site({
    '*': (req, res, url) => (url.pathname === '/bucket/' ? denied(res) : answer(req, res)),
  });
  await startS3();
  vi.stubEnv('AWS_ENDPOINT_URL_S3', origin);
  return opened('s3://bucket');
}

test('an S3 key that may not list can write, and is told which right it lacks to look for a file', async () => {
  const store = await unlistedBucket((req, res) => res.writeHead(req.method === 'PUT' ? 200 : 403).end());
  await store.put('a', Buffer.from('a'));
  await expect(store.stat('b')).rejects.toThrow('s3:ListBucket');
  await expect(listed(store, '')).rejects.toThrow('s3:ListBucket');
  await expect(store.stat('猫/'.repeat(300))).rejects.toMatchObject({ name: 'UsageError' });
});

test("a name that is over an S3 server's own limit is the fault of that path alone", async () => {
  const store = await unlistedBucket((_, res) => res.writeHead(400).end('<Error><Code>KeyTooLongError</Code></Error>'));
  await expect(store.put('a'.repeat(300), Buffer.from('a'))).rejects.toMatchObject({ name: 'UsageError' });
});

test('no S3 request waits for a socket behind slow ones, and only uploads take turns', async () => {
  const held = { HEAD: [], PUT: [] };
  let answering = false;
  const store = await unlistedBucket((req, res) => (answering ? res.end() : held[req.method].push(res)));
  const all = Array.from({ length: 60 }, (_, n) => [store.put(`${n}`, Buffer.from('a')), store.stat(`${n}`)]);
  await expect.poll(() => [held.HEAD.length, held.PUT.length], { timeout: 20_000 }).toEqual([60, 16]);
  answering = true;
  for (const res of Object.values(held).flat()) res.end();
  await Promise.all(all.flat());
});

test('an FTP folder that may not be listed takes files', async () => {
  const ftp = await startFtp(['LIST']);
  await (await opened(ftp.url())).put('a', Buffer.from('a'));
  expect(readdirSync(ftp.root)).toEqual(['a']);
});
