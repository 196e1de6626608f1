import { appendFileSync, mkdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Readable } from 'node:stream';
import { gunzipSync } from 'node:zlib';
import { createResponse, DownloadError, defineSpider, filePipeline, imagePipeline, request, run } from 'render-crawl';
import sharp from 'sharp';
import { expect, test } from 'vitest';
import { crawlAll } from '../support/crawl.js';
import { codeBlocks, execute } from '../support/docs.js';
import { cli, jsonLines, root, site, tempDir } from '../support/harness.js';
import { text } from '../support/packaged.js';

const [handler, format, store, typed] = codeBlocks('docs/extending.md').map(({ code }) => code);
const quiet = () => ({ render: false, logLevel: 'silent', workDir: tempDir() });

/** Runs an example in a folder of its own. */
function example(code, cwd = tempDir()) {
  writeFileSync(join(cwd, 'spider.ts'), code);
  return { cwd, run: (...args) => cli(['run', 'spider.ts', '-s', 'render=false', ...args], { cwd }) };
}

test("the page's handler reads saved pages, and their links keep it", async () => {
  const { cwd, run } = example(handler);
  mkdirSync(join(cwd, 'saved'));
  writeFileSync(
    join(cwd, 'saved/index.html'),
    '<h1>Pets</h1><a href=cats.html>Cats</a><a href=file:///cats.html>No</a>',
  );
  writeFileSync(join(cwd, 'saved/cats.html'), '<h1>Cats</h1>');
  expect(jsonLines((await run()).stdout)).toEqual([{ title: 'Pets' }, { title: 'Cats' }]);
});

test("the page's format adds to its own file, and refuses another", async () => {
  const server = await site({ '/': '<a href=/a>A | B</a>' });
  const { cwd, run } = example(format);
  const file = join(cwd, 'links.md');
  for (const _ of [1, 2]) await run('-a', `url=${server.url()}`);
  expect(readFileSync(file, 'utf8')).toBe(
    `| text | url |\n| --- | --- |\n${`| A \\| B | ${server.url('/a')} |\n`.repeat(2)}`,
  );
  writeFileSync(file, 'My notes');
  expect(await run('-a', `url=${server.url()}`)).toMatchObject({
    code: 2,
    stderr: expect.stringContaining('Cannot add to links.md'),
  });
});

test("the page's store gets the files", async () => {
  const server = await site({ '/': '<a href=/a.pdf>A</a>', '/a.pdf': text('application/pdf', '%PDF-1.4') });
  const { stdout, stderr } = await example(store).run('-a', `url=${server.url()}`);
  const [{ files }] = jsonLines(stdout);
  expect(files).toMatchObject([{ size: 8, status: 'downloaded' }]);
  expect(stderr).toMatch(new RegExp(`Stored: .*${files[0].path}`));
});

test("the page's typed program prints its items", async () => {
  const server = await site({ '/': '<h1>Pets</h1>' });
  const cwd = tempDir();
  mkdirSync(join(cwd, 'node_modules'));
  symlinkSync(root, join(cwd, 'node_modules/render-crawl'), 'junction');
  symlinkSync(join(root, 'node_modules/zod'), join(cwd, 'node_modules/zod'), 'junction');
  writeFileSync(join(cwd, 'main.mjs'), typed.replace(' satisfies number', ''));
  const env = { RENDER_CRAWL_RENDER: 'false', RENDER_CRAWL_LOG_LEVEL: 'silent' };
  expect(await execute(process.execPath, ['main.mjs', server.url()], cwd, env)).toEqual({ code: 0, output: 'PETS\n' });
});

test('a handler obeys robots.txt, is retried and timed, and can fetch from inside its slot', async () => {
  const server = await site({ '/robots.txt': text('text/plain', 'User-agent: *\nDisallow: /no'), '*': 'Real' });
  const seen = [];
  const spider = defineSpider({
    name: 'handled',
    handlers: {
      mine(sent, crawl) {
        const path = new URL(sent.url).pathname;
        seen.push(path);
        if (path === '/hang') return new Promise(() => {});
        if (seen.length === 1) throw new DownloadError('network', sent.url, 'the line dropped');
        return crawl.fetch(request(server.url('/other'), { handler: 'http' }));
      },
    },
    start: () =>
      ['/ok', '/no', '/hang'].map((path) =>
        request(server.url(path), {
          handler: 'mine',
          meta: { path },
          ...(path === '/hang' && { timeout: 50, retries: 0 }),
        }),
      ),
    parse: ({ meta, text }) => ({ ...meta, text }),
    onError: ({ error }) => ({ fault: error.fault }),
  });
  const { items } = await crawlAll(spider, { settings: { concurrency: 1, concurrencyPerHost: 1, maxOutage: 0 } });
  expect(items).toEqual(expect.arrayContaining([{ path: '/ok', text: 'Real' }, { fault: 'timeout' }]));
  expect(seen.sort()).toEqual(['/hang', '/ok', '/ok']);
});

test('a mistake in a handler, a format or a store is named', async () => {
  const runWith = (handler, options) =>
    run(
      defineSpider({
        name: 'wrong',
        handlers: { saved: () => 'text' },
        start: () => [request('saved://a/', { handler })],
        parse() {},
      }),
      { settings: quiet(), ...options },
    );
  await expect(runWith('saevd')).rejects.toThrow("has no handler 'saevd'. Did you mean 'saved'?");
  await expect(runWith('saved')).rejects.toThrow('Return createResponse(');
  await expect(runWith('saved', { output: { path: 'a', format: {} } })).rejects.toThrow('layout() or open()');
  expect(() => request('https://a.test/', { handler: 'saved', render: true })).toThrow('contradicts');
  expect(() => createResponse({ body: '' })).toThrow('the request that it answers');
  expect(() => filePipeline({ store: {} })).toThrow('a store with location, put');
});

test('formats of both kinds get each item once over the runs of a job', async () => {
  const dir = tempDir();
  const spider = defineSpider({
    name: 'numbers',
    handlers: { echo: (request) => createResponse({ request, body: request.url.at(-1) }) },
    start: () => [1, 2, 3].map((n) => request(`echo://a/${n}`, { handler: 'echo' })),
    parse: ({ text }) => ({ n: Number(text) }),
  });
  const rows = (items, first) => `${first ? '' : ' '}${items.map(({ n }) => n).join(' ')}`;
  const list = { name: 'list', layout: () => ({ head: '«', rows, tail: '»' }) };
  const bytes = {
    name: 'bytes',
    open: async ({ file }) => ({
      write: async (items) => appendFileSync(file, Buffer.from(items.map(({ n }) => n))),
      release() {},
    }),
  };
  const output = Object.entries({ 'a.txt': list, 'a.gz': list, 'a.bin': bytes }).map(([name, format]) => ({
    path: join(dir, name),
    format,
  }));
  for (const maxPages of [1, undefined])
    await run(spider, { output, job: join(dir, 'job'), settings: { ...quiet(), concurrency: 1, maxPages } });
  expect(readFileSync(join(dir, 'a.txt'), 'utf8')).toBe('«1 2 3»');
  expect(gunzipSync(readFileSync(join(dir, 'a.gz'))).toString()).toBe('«1 2 3»');
  expect([...readFileSync(join(dir, 'a.bin'))]).toEqual([1, 2, 3]);
});

test('a store that is a class holds a dataset', async () => {
  class Memory {
    location = 'memory';
    #files = new Map();
    put = async (path, data) => void this.#files.set(path, data.file ? readFileSync(data.file) : data);
    async read(path) {
      return this.#files.has(path) ? Readable.from(this.#files.get(path)) : undefined;
    }
    async stat(path) {
      return this.#files.has(path) ? { size: this.#files.get(path).length, modified: new Date() } : undefined;
    }
    async delete(path) {
      this.#files.delete(path);
    }
    async *list(prefix) {
      yield* [...this.#files.keys()].filter((path) => path.startsWith(prefix));
    }
    async close() {}
  }
  const png = await sharp({
    create: {
      width: 300,
      height: 300,
      channels: 3,
      background: 'red',
      noise: { type: 'gaussian', mean: 128, sigma: 30 },
    },
  })
    .png()
    .toBuffer();
  const server = await site({ '/': 'Page', '/a.png': text('image/png', png) });
  const store = new Memory();
  const spider = defineSpider({
    name: 'images',
    startUrls: [server.url()],
    pipelines: [imagePipeline({ store })],
    parse: () => ({ imageUrls: [server.url('/a.png')] }),
  });
  const { items } = await crawlAll(spider, { settings: { render: false } });
  for (const path of [items[0].images[0].path, 'dataset.json'])
    expect((await store.stat(path)).size).toBeGreaterThan(0);
});
