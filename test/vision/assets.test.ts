import { existsSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterEach, beforeEach, expect, test, vi } from 'vitest';
import { checksum, findAsset } from '../../dist/vision/assets.js';
import { defaultModel, detectorModel } from '../../dist/vision/default-model.js';
import { openJudge } from '../../dist/vision/judge.js';
import { needsShared, root, shared, site, tempDir } from '../support/harness.js';
import { answer, httpProxy, inTurn, socksProxy } from '../support/http.js';

const bytes = Buffer.alloc(300_000, 'weights');
const entry = (url) => ({ file: 'thing.bin', url, sha256: checksum(bytes) });
const online = { offline: false };
let folder: string;
let cached: string;

beforeEach(() => {
  folder = tempDir();
  cached = join(folder, 'render-crawl', 'assets', 'thing.bin');
  vi.stubEnv('XDG_CACHE_HOME', folder);
  vi.stubEnv('RENDER_CRAWL_ASSETS', folder);
  vi.stubEnv('RENDER_CRAWL_OFFLINE', '1');
  for (const name of ['http_proxy', 'no_proxy']) vi.stubEnv(name, '');
});
afterEach(() => void vi.unstubAllEnvs());

test('a download follows redirects, reports progress, and happens once', async () => {
  const server = await site({
    '/a': (_, res) => res.writeHead(302, { location: '/b' }).end(),
    '/b': (_, res) => res.end(bytes),
  });
  const seen = [];
  expect(await findAsset(entry(server.url('/a')), { ...online, onProgress: (step) => seen.push(step) })).toBe(cached);
  expect(readFileSync(cached).equals(bytes)).toBe(true);
  expect(seen.at(-1)).toEqual({ file: 'thing.bin', received: bytes.length, total: bytes.length });
  await findAsset(entry(server.url('/a')), online);
  expect(server.hits('/b')).toBe(1);
});

test("a download goes through the setting's proxy, or else the environment's", async () => {
  const server = await site({ '/': (_, res) => res.end(bytes) });
  const [named, socks] = [await httpProxy('me:secret'), await socksProxy()];
  vi.stubEnv('all_proxy', `socks5://you:too@${socks.host}`);
  for (const proxy of [`http://me:secret@${named.host}`, undefined, '']) {
    rmSync(await findAsset(entry(server.url()), { ...online, proxy }));
  }
  expect([named.seen, socks.logins, server.hits('/')]).toEqual([[server.url()], ['you:too'], 3]);
});

test('a download that breaks off or meets a busy server is tried again, and a missing file is not', async () => {
  const cut = (_, res) => res.writeHead(200, { 'content-length': bytes.length }).write('x', () => res.destroy());
  const server = await site({ '/': inTurn(answer(503), cut, answer(200, {}, bytes)) });
  await expect(findAsset(entry(server.url('/gone')), online)).rejects.toThrow('answered 404');
  expect(await findAsset(entry(server.url()), online)).toBe(cached);
  expect([server.hits('/gone'), server.hits('/')]).toEqual([1, 3]);
});

test.for([
  ['other bytes', (_, res) => res.end('<html>Sign in</html>'), /SHA-256 is/, 60_000],
  ['an error', (_, res) => res.writeHead(503).end(), /answered 503/, 60_000],
  ['a stall', (_, res) => res.write('x'), /timeout/, 200],
])('%s leaves nothing in the cache', async ([, handler, message, timeout]) => {
  const server = await site({ '/': handler });
  await expect(findAsset(entry(server.url()), { ...online, timeout })).rejects.toThrow(message);
  expect(existsSync(cached)).toBe(false);
});

test('a local copy is used only if it is whole, and offline nothing is fetched', async () => {
  const server = await site({});
  writeFileSync(join(folder, 'thing.bin'), bytes);
  expect(await findAsset(entry(server.url()))).toBe(join(folder, 'thing.bin'));
  writeFileSync(join(folder, 'thing.bin'), bytes.subarray(1));
  await expect(findAsset(entry(server.url()))).rejects.toThrow(/OFFLINE[\s\S]*thing.bin is damaged/);
  expect(server.requests).toEqual([]);
});

test('labels with no model say where to put which file, unless the label is wrong anyway', async (context) => {
  context.skip(existsSync(join(root, 'models', defaultModel.file)), 'the model is in models/');
  const error = await openJudge({ labels: ['dog'] }).catch((thrown) => thrown);
  expect(error.name).toBe('UsageError');
  expect(error.message).toContain(defaultModel.url);
  expect(error.message).toContain(join(folder, 'render-crawl', 'assets', defaultModel.file));
  await expect(openJudge({ labels: ['dgo'] })).rejects.toThrow(/Unknown label/);
  expect(await (await openJudge({})).judge(Buffer.alloc(0))).toMatchObject({ kept: true, top: [] });
});

test('with no detector, a label that it knows says where to put it or how to do without', async (context) => {
  needsShared(context);
  context.skip(existsSync(join(root, 'models', detectorModel.file)), 'the detector is in models/');
  writeFileSync(join(folder, defaultModel.file), readFileSync(shared('assets', defaultModel.file)));
  await expect(openJudge({ labels: ['dog'] })).rejects.toThrow(/Could not get yolox_nano.onnx[\s\S]*--no-detect/);
  await (await openJudge({ labels: ['dog'], detect: false })).close();
});

test('the manifests describe the published files', (context) => {
  needsShared(context);
  const published = JSON.parse(readFileSync(shared('assets', 'assets.json'), 'utf8'));
  for (const model of [defaultModel, detectorModel]) {
    expect(model).toMatchObject(published.find(({ file }) => file === model.file));
  }
});
