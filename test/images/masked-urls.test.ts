import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { defineSpider, imagePipeline } from 'render-crawl';
import { expect, test } from 'vitest';
import { crawlAll } from '../support/crawl.js';
import { tempDir } from '../support/harness.js';
import { datasetIn, filesIn, jpeg } from '../support/images.js';
import { serve } from '../support/server.js';

test("a store holds no URL's key, and knows its images and their duplicates again", async () => {
  const bodies = { 'hidden-1': await jpeg(1), 'hidden-2': await jpeg(2), 'hidden-3': await jpeg(2) };
  const site = await serve({
    '/': 'A page',
    '/image': (_req, res, url) => res.end(bodies[url.searchParams.get('token')]),
  });
  const store = tempDir();
  const imageUrls = Object.keys(bodies).map((token) => site.url(`/image?token=${token}`));
  const crawl = () =>
    crawlAll(
      defineSpider({
        name: 'keys',
        startUrls: [site.url('/?api_key=hidden-0')],
        settings: { render: false },
        pipelines: [imagePipeline({ store })],
        parse: () => imageUrls.map((url) => ({ imageUrls: [url] })),
      }),
    );
  const runs = [await crawl(), await crawl()];
  await site.close();

  const paths = runs.map(({ items }) => items.map(({ images }) => images.map(({ path }) => path)));
  expect(paths[1]).toEqual(paths[0]);
  expect(new Set(paths[1].flat()).size).toBe(2);
  expect(site.requests.filter(({ path }) => path.startsWith('/image'))).toHaveLength(3);
  const { kept } = datasetIn(store);
  const masked = { url: site.url('/image?token=***'), page_url: site.url('/?api_key=***') };
  expect(kept).toMatchObject([masked, masked]);
  const { duplicate_of } = JSON.parse(readFileSync(join(store, 'rejected.jsonl'), 'utf8'));
  expect(kept.map(({ url, id }) => `${url}#sha1,${id}`)).toContain(duplicate_of);
  expect(filesIn(store).filter((name) => readFileSync(join(store, name)).includes('hidden-'))).toEqual([]);
});
