import { readFileSync } from 'node:fs';
import { defineSpider, filePipeline, request } from 'render-crawl';
import { expect, test } from 'vitest';
import { crawlAll } from '../support/crawl.js';
import { tempDir } from '../support/harness.js';
import { serve } from '../support/server.js';

test('the page that the summary names lists each failure once, masked, whatever its kind', async () => {
  const site = await serve({ '/a': 'A', '/b': 'B' });
  const shared = new Error('no price');
  const spider = defineSpider({
    name: 'kinds',
    settings: { render: false },
    pipelines: [filePipeline({ store: tempDir() })],
    start: () => ['/a', '/b', '/gone?token=hidden', '/odd'].map((path) => request(site.url(path))),
    middleware: [(sent, next) => (sent.url.endsWith('/odd') ? Promise.reject(new Error('odd')) : next(sent))],
    *parse() {
      yield { fileUrls: [site.url('/lost.pdf')] };
      throw shared;
    },
    close() {
      throw new Error('no goodbye');
    },
  });
  const { notes } = await crawlAll(spider);
  await site.close();

  const page = readFileSync(/^To see each failure, open (.+)/.exec(notes.at(-1))[1], 'utf8');
  const { failures } = JSON.parse(/id="data">(.*)<\/script>/.exec(page)[1]);
  expect(failures.map(({ kind, url, message }) => [kind, url.replace(site.url(''), ''), message]).sort()).toEqual([
    ['callback', '/a', expect.stringContaining('no price')],
    ['callback', '/b', expect.stringContaining('no price')],
    ['error', '', expect.stringContaining('In close(): Error: no goodbye')],
    ['file', '/lost.pdf', expect.stringContaining('status 404')],
    ['request', '/gone?token=***', expect.stringContaining('token=*** answered 404')],
    ['request', '/odd', expect.stringContaining('Error: odd')],
  ]);
});
