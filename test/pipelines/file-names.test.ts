import { filePipeline } from 'render-crawl';
import { expect, test } from 'vitest';
import { site, tempDir } from '../support/harness.js';
import { through } from './support.js';

test('a file takes its name and type from its headers, and is fresh under them for the next crawl', async () => {
  const headers = [
    { 'content-disposition': 'attachment; filename=../budget 2020.xlsx' },
    { 'content-disposition': `attachment; filename="x.bin"; filename*=UTF-8''pr%C3%A9vu.csv` },
    { 'content-type': 'application/pdf' },
  ];
  const server = await site({
    '/': 'page',
    '/get.php': (_req, res, url) => res.writeHead(200, headers[url.search[1]]).end('x'),
  });
  const pipeline = filePipeline({ store: tempDir(), path: ({ filename }) => filename });
  const crawl = () => through([pipeline], [{ fileUrls: headers.map((_, n) => `/get.php?${n}`) }], { server });
  for (const status of ['downloaded', 'fresh']) {
    const [{ files }] = (await crawl()).items;
    expect(files).toMatchObject(['budget 2020.xlsx', 'prévu.csv', 'get.pdf'].map((path) => ({ path, status })));
  }
});
