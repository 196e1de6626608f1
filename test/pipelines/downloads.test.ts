import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { click, filePipeline, request } from 'render-crawl';
import { expect, test } from 'vitest';
import { crawlAll } from '../support/crawl.js';
import { site, tempDir } from '../support/harness.js';

test("filePipeline keeps each click's download, though all have one URL and one name", async () => {
  let exports = 0;
  const server = await site({
    '/': '<a href=/export>Export</a>',
    '/export': (_req, res) =>
      res.writeHead(200, { 'content-disposition': 'attachment; filename="Parts list.CSV"' }).end(`export ${++exports}`),
  });
  const store = tempDir();
  const { items } = await crawlAll({
    name: 'exports',
    start: () => [1, 2].map((n) => request(server.url(`/?${n}`), { actions: [click('a')] })),
    pipelines: [filePipeline({ store })],
    parse: (response) => ({ fileUrls: [response.actions[0].value] }),
  });
  const kept = items.map(({ files: [{ path }] }) => `${path.slice(-4)} ${readFileSync(join(store, path), 'utf8')}`);
  expect([kept.sort(), exports]).toEqual([['.csv export 1', '.csv export 2'], 2]);
  expect(items[0].fileUrls).toEqual([{ url: server.url('/export'), filename: 'Parts list.CSV' }]);
});

test("a download's name goes to path, and its size is held to maxSize", async () => {
  const download = (filename, text) => ({ url: 'blob:https://a.example/1', filename, body: Buffer.from(text) });
  const { url } = await site({ '/': '' });
  const { items, stats } = await crawlAll({
    name: 'exports',
    start: () => [request(url(), { render: false })],
    pipelines: [filePipeline({ store: tempDir(), maxSize: 5, path: ({ filename }) => filename })],
    parse: () => ({
      fileUrls: {
        ...download('a.csv', 'a'),
        more: [download('../b', 'b'), download('c', 'too long'), download('d', '')],
      },
    }),
  });
  expect(items[0].files.map(({ path, size }) => [path, size])).toEqual([
    ['a.csv', 1],
    ['d', 0],
  ]);
  expect([stats['files.failed.path'], stats['files.failed.size']]).toEqual([1, 1]);
});
