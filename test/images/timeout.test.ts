import sharp from 'sharp';
import { expect, test, vi } from 'vitest';
import { datasetIn, jpeg } from '../support/images.js';
import { gallery } from './gallery.js';

const slow = vi.hoisted(() => ({ left: 1 }));

// A real time-out takes 20 seconds. This is the error that sharp then gives, while an image is being encoded.
vi.mock('../../dist/dataset/thumbnails.js', async (original) => {
  const real = await original();
  const thumbnailOf = (...args) =>
    slow.left-- > 0 ? Promise.reject(new Error('timeout: 42% complete')) : real.thumbnailOf(...args);
  return { ...real, thumbnailOf };
});

test('an image that timed out is tried again by the next run', async () => {
  const { store, crawl } = await gallery({ a: jpeg(1) });
  await crawl({ thumbs: { t: 20 } });
  expect(datasetIn(store).reasons).toEqual({ a: 'timeout' });
  await crawl({ thumbs: { t: 20 } });
  expect(await sharp(datasetIn(store).file('a')).metadata()).toMatchObject({ width: 320 });
});
