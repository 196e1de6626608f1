import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { createReadStream, existsSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { WARCParser } from 'warcio';
import { openStore } from '../../dist/file-stores/open.js';
import { crawlAll } from '../support/crawl.js';
import { cli, root, site, startCli, tempDir } from '../support/harness.js';
import { startS3 } from '../support/s3.js';
import { html } from '../support/server.js';
import { extensions, idsIn, itemsOf, range, readFeed, writeFeed } from './support.js';

const PER_PAGE = 10;

/** A folder with a spider that gives ten numbered items for each page, and repeats one of them on the next. */
function project(server, pages) {
  const cwd = tempDir();
  writeFileSync(
    join(cwd, 'spider.mjs'),
    `import { dedupePipeline } from 'render-crawl';
    export default {
      name: 'numbers',
      settings: { render: false, robots: false, concurrency: 2 },
      pipelines: [dedupePipeline({ key: 'id' })],
      startUrls: Array.from({ length: ${pages} }, (_, page) => '${server.origin}/' + page),
      *parse(response) {
        const page = Number(response.url.split('/').pop());
        for (let id = Math.max(0, page * ${PER_PAGE} - 1); id < (page + 1) * ${PER_PAGE}; id++) {
          yield { id, text: 'é'.repeat(100), ['late' + (page >> 4)]: true };
        }
      },
    };`,
  );
  return cwd;
}
const sorted = (ids) => ids.sort((a, b) => a - b);

test('after SIGKILLs, each item is in each feed exactly once', { timeout: 240_000 }, async () => {
  const kills = Number(process.env.FEED_KILLS ?? 4);
  const pages = 30 * kills;
  let onRequest = () => {};
  const server = await site({
    '*': (_req, res) => {
      onRequest();
      setTimeout(() => html(res, 'page'), 40);
    },
  });
  const s3 = await startS3();
  const cwd = project(server, pages);
  for (const extension of extensions) await writeFeed(join(cwd, `added.${extension}`), itemsOf(-2, 0));
  const args = ['run', 'spider.mjs', '--job', 'job', '-s', 'feedBatchSize=70', '-o', 'batches/{time}-{batch:03}.json'];
  args.push('-o', s3.url('{batch}.csv'), ...extensions.flatMap((one) => ['-o', `added.${one}`, '-O', `whole.${one}`]));

  for (const [requests, delay] of fc.sample(fc.tuple(fc.integer({ min: 8, max: 24 }), fc.nat(30)), {
    seed: 6,
    numRuns: kills,
  })) {
    const { child, done } = startCli(args, { cwd });
    let seen = 0;
    onRequest = () => {
      if (++seen === requests) setTimeout(() => child.kill('SIGKILL'), delay);
    };
    const { code, stderr } = await done;
    expect(code, stderr).toBeNull();
  }
  onRequest = () => {};
  expect(
    (
      await idsIn(
        join(
          cwd,
          'batches',
          readdirSync(join(cwd, 'batches'))
            .sort()
            .find((name) => name.endsWith('.json')),
        ),
      )
    ).length,
  ).toBeGreaterThan(0);
  const { code, stderr } = await cli(args, { cwd });
  expect(code, stderr).toBe(0);

  const order = await idsIn(join(cwd, 'whole.jsonl'));
  expect(sorted([...order])).toEqual(range(0, pages * PER_PAGE));
  for (const extension of extensions) {
    expect(await idsIn(join(cwd, `whole.${extension}`)), extension).toEqual(order);
    expect(await idsIn(join(cwd, `added.${extension}`)), extension).toEqual([-2, -1, ...order]);
  }
  const batches = readdirSync(join(cwd, 'batches')).sort();
  expect(batches).toHaveLength(Math.ceil(order.length / 70));
  const store = await openStore(s3.url());
  for (const [index, name] of batches.entries()) {
    const expected = order.slice(index * 70, (index + 1) * 70);
    expect(await idsIn(join(cwd, 'batches', name))).toEqual(expected);
    expect(await idsIn('.csv', Buffer.concat(await (await store.read(`${index + 1}.csv`)).toArray()))).toEqual(
      expected,
    );
  }
  await store.close();
  expect(readdirSync(cwd).filter((name) => name.endsWith('.partial'))).toEqual([]);
});

test('a closed pipe ends the crawl quietly', async () => {
  const server = await site({ '*': 'page' });
  const { child, done } = startCli(['run', 'spider.mjs'], { cwd: project(server, 5000) });
  await once(child.stdout, 'data');
  child.stdout.destroy();
  const { code, stderr } = await done;
  expect(stderr).not.toMatch(/EPIPE|Error/);
  expect([code, server.requests.length < 5000]).toEqual([0, true]);
});

test('CSV on standard output has the late columns', async () => {
  const { stdout } = await cli(['run', 'spider.mjs', '-o', '-:csv'], { cwd: project(await site({ '*': 'page' }), 17) });
  const rows = await readFeed('.csv', Buffer.from(stdout));
  expect([rows.length, Object.keys(rows[0])]).toEqual([170, ['id', 'text', 'late0', 'late1']]);
});

test('a disk that fills stops the crawl with the fix, and leaves the file valid', async (context) => {
  context.skip(!existsSync('/bin/sh'), 'needs a shell, to limit the size of files');
  const cwd = project(await site({ '*': 'page' }), 100);
  // Nearly at the limit of 8,192 blocks of 512 bytes, which the crawl's other files stay under.
  writeFileSync(join(cwd, 'items.json'), JSON.stringify([{ id: -1, text: 'x'.repeat(8192 * 512 - 9000) }]));
  const command = [process.execPath, join(root, 'dist/cli/main.js'), 'run', 'spider.mjs', '-o', 'items.json'];
  const child = spawn('/bin/sh', ['-c', 'ulimit -f 8192; exec "$@"', 'sh', ...command], { cwd });
  const [stderr, [code]] = await Promise.all([child.stderr.toArray(), once(child, 'exit')]);
  expect(stderr.join('')).toMatch(/Cannot write items\.json: .*Make room/);
  expect([code, (await idsIn(join(cwd, 'items.json')))[0]]).toEqual([1, -1]);
});

test('items that S3 would not take are kept on disk', async () => {
  const s3 = await startS3();
  const server = await site({ '/': 'page' });
  const parse = async () => {
    await s3.close();
    return { id: 1 };
  };
  const spider = { name: 'one', startUrls: [server.url()], settings: { render: false }, parse };
  const fault = await crawlAll(spider, { feeds: [{ path: s3.url('items.json') }] }).catch((error) => error);
  expect(await idsIn(/is kept as (.*)/.exec(fault.message)[1])).toEqual([1]);
});

test.each(['warc', 'warc.gz'])(
  '%s holds each response, decoded and with no cookie, for another reader',
  async (extension) => {
    const server = await site({
      '*': (_req, res, url) =>
        res
          .writeHead(200, { 'content-type': 'text/html', 'content-encoding': 'gzip', 'set-cookie': 'id=secret' })
          .end(gzipSync(`é ${url.pathname}`)),
    });
    const path = join(tempDir(), `pages.${extension}`);
    for (const page of ['/a', '/b']) {
      const spider = { name: 'archive', startUrls: [server.url(page)], parse: () => ({ id: 1 }) };
      await crawlAll(spider, { settings: { render: false, feeds: path } });
    }
    const records = [];
    for await (const record of new WARCParser(createReadStream(path))) {
      records.push([
        record.warcType,
        record.warcTargetURI,
        await record.contentText(),
        record.httpHeaders?.headers.get('set-cookie'),
      ]);
    }
    expect(records.map((record) => record.filter(Boolean))).toEqual([
      ['warcinfo', expect.stringContaining('render-crawl')],
      ['response', server.url('/a'), 'é /a'],
      ['response', server.url('/b'), 'é /b'],
    ]);
    expect(readFileSync(path)[0]).toBe(extension === 'warc' ? 0x57 : 0x1f);
  },
);
