import { once } from 'node:events';
import { readdirSync, statSync } from 'node:fs';
import { request } from 'node:http';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import fc from 'fast-check';
import { expect, test, vi } from 'vitest';
import { changesOf } from '../../dist/monitor/dashboard/client.js';
import { Series } from '../../dist/monitor/dashboard/series.js';
import { crawlAll } from '../support/crawl.js';
import { cli, jsonLines, startCli, tempDir } from '../support/harness.js';
import { treeSite, treeSpider, writeTreeSpider } from '../support/tree.js';

const SOON = { timeout: 60_000 };

/** A crawl with a dashboard, of a site that has no end. */
async function watched(flags, before?) {
  const [cwd, cache] = [tempDir(), tempDir()];
  const place = { cwd, env: { XDG_CACHE_HOME: cache } };
  const tree = await treeSite(Infinity, before);
  const crawl = startCli(['run', writeTreeSpider(cwd, tree), ...flags, '--dashboard'], place);
  const url = await vi.waitUntil(() => /^Dashboard: (\S+)\n/m.exec(crawl.output.stderr)?.[1], SOON);
  const { origin, search } = new URL(url);
  const ask = async (path, { body, ...options } = {}) => {
    const [answer] = await once(
      request(origin + path, { method: body ? 'POST' : 'GET', ...options }).end(body),
      'response',
    );
    return { status: answer.statusCode, body: await text(answer) };
  };
  const state = async () => JSON.parse((await ask(`/api/state${search}`)).body);
  await vi.waitUntil(async () => (await state()).stats.items > 0, SOON);
  return { ...crawl, tree, url, search, ask, state, place, cache };
}

test('data and controls need the token, and other sites get nothing', async () => {
  const flags = ['-s', 'monitors.maxStall=100', '--log-level', 'silent'];
  const { ask, search, state, tree } = await watched(flags, (id) => id > 0 && new Promise(() => {}));
  const statusOf = async (...args) => (await ask(...args)).status;
  const body = '{"paused":true}';
  for (const path of ['/', '/api/state', '/api/events', '/pictures/1', '/api/state?token=', '/api/state?token=wrong']) {
    expect(await statusOf(path), path).toBe(401);
  }
  expect(await statusOf('/api/control', { body })).toBe(401);
  for (const headers of [
    { host: 'other.test' },
    { host: 'localhost.other.test' },
    { origin: tree.origin },
    { origin: 'null' },
  ]) {
    for (const path of ['/', '/health', '/metrics']) expect(await statusOf(path + search, { headers })).toBe(403);
    expect(await statusOf(`/api/control${search}`, { headers, body })).toBe(403);
  }
  expect(await statusOf(`/${search}`, { headers: { host: 'localhost:9', origin: 'http://localhost:9' } })).toBe(200);
  expect(await statusOf(`/api/control${search}`)).toBe(405);
  expect(await statusOf(`/pictures/1${search}`)).toBe(404);
  for (const body of [
    '{',
    '[]',
    '{"paused":true,"concurrency":0}',
    '{"paused":true,"labels":["dog"]}',
    ' '.repeat(70_000),
  ]) {
    expect(await statusOf(`/api/control${search}`, { body })).toBe(400);
  }

  await vi.waitUntil(async () => (await state()).status === 'stalled', SOON);
  expect(await ask('/health')).toEqual({ status: 503, body: '{"status":"stalled"}\n' });
  const metrics = (await ask('/metrics')).body;
  expect(metrics).toContain('# TYPE render_crawl_items_total counter\nrender_crawl_items_total{spider="tree"} 1\n');
  expect(metrics).toContain('render_crawl_responses_total{status="200",spider="tree"} 1\n');
  expect(metrics).not.toMatch(/render_crawl_stat\b|127\.0\.0\.1/);
  const headers = { authorization: `Bearer ${search.slice('?token='.length)}` };
  expect((await ask('/metrics', { headers })).body).toContain(
    'render_crawl_stat{name="pages.plain",spider="tree"} 1\n',
  );
});

test('ctl finds the crawl of its folder, pauses it, changes its pace and stops it with nothing lost', async () => {
  const { place, url, search, state, ask, tree, done, cache } = await watched(['-s', 'delay=20']);
  const entries = join(cache, 'render-crawl', 'dashboards');
  expect(statSync(join(entries, readdirSync(entries)[0])).mode & 0o077).toBe(0);
  const elsewhere = await cli(['ctl', 'stop'], { env: place.env });
  expect([elsewhere.code, elsewhere.stderr]).toEqual([2, expect.stringContaining('No crawl of this folder')]);

  expect((await cli(['ctl', 'pause'], place)).stdout).toMatch(/^tree is paused after/);
  await vi.waitUntil(async () => (await state()).queue.active === 0, SOON);
  const sent = tree.requests.length;
  const changed = await cli(['ctl', url, 'delay', '5', '--json']);
  expect(JSON.parse(changed.stdout)).toMatchObject({ status: 'paused', settings: { delay: 5 } });
  expect([tree.requests.length, (await ask('/health')).status]).toEqual([sent, 200]);
  await cli(['ctl', 'resume', '--spider', 'tree'], { env: place.env });
  await vi.waitUntil(() => tree.requests.length > sent, SOON);

  const hiddenTab = await fetch(new URL(`/api/events${search}&hidden`, url));
  expect((await cli(['ctl', 'stop'], place)).code).toBe(0);
  const last = (await hiddenTab.text()).trim().split('\n').at(-1);
  expect(JSON.parse(last.slice('data: '.length)).status).toBe('stopped');
  const { code, stdout, stderr } = await done;
  expect([code, jsonLines(stdout).length, readdirSync(entries)]).toEqual([0, tree.requests.length, []]);
  expect(stderr).toContain('tree stopped (dashboard)');
});

test("ctl's words", () => {
  expect(changesOf([])).toBeUndefined();
  expect(changesOf(['concurrency-per-host', '2'])).toEqual({ concurrencyPerHost: 2 });
  expect(changesOf(['labels', 'dog,cat', 'sports car'])).toEqual({ labels: ['dog', 'cat', 'sports car'] });
  expect(() => changesOf(['stip'])).toThrow("Did you mean 'stop'?");
  expect(() => changesOf(['delay', '1s'])).toThrow('milliseconds');
  expect(() => changesOf(['stop', 'pets'])).toThrow('--spider pets');
});

test('a port that is in use is refused before the crawl', async () => {
  const tree = await treeSite(1);
  const settings = { dashboard: Number(new URL(tree.origin).port) };
  await expect(crawlAll(treeSpider(tree), { settings })).rejects.toThrow(/port \d+: it is in use/);
  expect(tree.requests).toEqual([]);
});

test('the charts of a crawl of any length span all of it, evenly, in bounded memory', () => {
  fc.assert(
    fc.property(fc.integer({ min: 1, max: 20_000 }), (length) => {
      const series = new Series();
      for (let ms = 0; ms < length; ms++) series.add([ms, 0, 0, 0, 0]);
      const times = series.whole.map(([ms]) => ms);
      expect([times[0], times.at(-1)]).toEqual([0, length - 1]);
      expect(times.slice(0, -1)).toEqual(times.slice(0, -1).map((_, at) => at * times[1]));
      expect(times.length + series.recent.length).toBeLessThan(400);
    }),
    { seed: 7, numRuns: 30 },
  );
});
