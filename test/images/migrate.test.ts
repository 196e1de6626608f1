import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { cli } from '../support/harness.js';
import { datasetIn, jpeg } from '../support/images.js';
import { gallery } from './gallery.js';

test('dataset judge leaves the sizes, format and filters of a dataset that recorded no options', async () => {
  const files = {
    wide: jpeg(1),
    tall: jpeg(2, 200, 400),
    fits: jpeg(3, 120),
    tiny: jpeg(4, 60),
    strip: jpeg(5, 900, 120),
  };
  const { store, crawl, fetched } = await gallery(files);
  await crawl({ resize: 160, format: 'webp', minWidth: 100, maxAspectRatio: 3 });
  const state = () => [
    datasetIn(store)
      .kept.map(({ sha256 }) => sha256)
      .sort(),
    datasetIn(store).reasons,
    fetched().length,
  ];
  const before = state();
  writeFileSync(join(store, 'dataset.json'), '{"version":1,"thresholds":{},"thumbs":[]}');
  const { code, stderr } = await cli(['dataset', 'judge', store]);
  expect(code, stderr).toBe(0);
  expect(state()).toEqual(before);
  expect(JSON.parse(readFileSync(join(store, 'dataset.json'), 'utf8')).version).toBe(2);
});
