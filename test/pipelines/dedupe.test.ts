import { dedupePipeline, request } from 'render-crawl';
import { expect, test } from 'vitest';
import { crawlAll } from '../support/crawl.js';
import { site, tempDir } from '../support/harness.js';
import { through } from './support.js';

test('keeps the first item of each key, and those with none', async () => {
  const pipelines = [
    dedupePipeline({ key: ['shop', 'sku'] }),
    dedupePipeline({ key: async (item) => item.name?.toLowerCase() }),
  ];
  const kept = [{ shop: 'a', sku: 1, name: 'Cat' }, { shop: 'b', sku: 1 }, {}, {}];
  const { items, stats } = await through(pipelines, [...kept, { shop: 'a', sku: 1 }, { sku: 2, name: 'CAT' }]);
  expect([items, stats['items.dropped.duplicate']]).toEqual([kept, 2]);
});

test('in a job, a request that is sent twice gives its item once', async () => {
  const server = await site({ '/': 'page' });
  const spider = {
    name: 'twice',
    settings: { render: false },
    start: () => [1, 2, 3].map(() => request(server.url(), { dedupe: false })),
    pipelines: [dedupePipeline({ key: 'id' })],
    parse: () => [{ id: 1 }, { id: 1 }],
  };
  expect((await crawlAll(spider, { job: tempDir() })).items).toEqual([{ id: 1 }]);
});

test('an item whose key was claimed, but which was not committed, passes on the next try', async () => {
  const [server, job] = [await site({ '/': 'page' }), tempDir()];
  const dedupe = dedupePipeline({ key: 'id' });
  const broken = { name: 'broken', process: () => Promise.reject(new Error('not today')) };
  expect((await through([dedupe, broken], [{ id: 1 }], { server, job })).items).toEqual([]);
  const again = await through([dedupe], [{ id: 1 }, { id: 1 }], { server, job, retryFailed: true });
  expect(again.items).toEqual([{ id: 1 }]);
});

test("an incremental job's next round drops what the last one gave", async () => {
  const [server, job] = [await site({ '/': 'page' }), tempDir()];
  const round = (items) =>
    through([dedupePipeline({ key: 'id' })], items, { server, job, settings: { incremental: true } });
  await round([{ id: 1 }, request(server.url('/next'))]);
  expect((await round([{ id: 1 }, { id: 2 }])).items).toEqual([{ id: 2 }]);
});

test("items with an empty key are not each other's duplicates, and 0 is a key", async () => {
  const empty = ['', '', ' ', ' ', Number.NaN, Number.NaN, [], []].map((sku) => ({ sku }));
  const { items } = await through([dedupePipeline({ key: 'sku' })], [...empty, { sku: 0 }, { sku: 0 }]);
  expect(items).toEqual([...empty, { sku: 0 }]);
});

test('a failed request that is sent again repeats no key, though its items have changed', async () => {
  const [server, job] = [await site({ '/': 'page' }), tempDir()];
  const pipelines = [dedupePipeline({ key: 'id' })];
  function* halfway() {
    yield { id: 1, price: 1 };
    throw new Error('no price');
  }
  await through(pipelines, halfway(), { server, job });
  const again = await through(
    pipelines,
    [1, 2].map((id) => ({ id, price: 2 })),
    { server, job, retryFailed: true },
  );
  expect(again.items).toEqual([{ id: 2, price: 2 }]);
});
