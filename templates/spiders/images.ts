// Makes a dataset of a site's images, in dataset/.
//   npx render-crawl run images
import { defineSpider, imagePipeline, scroll } from 'render-crawl';

export default defineSpider({
  name: 'images',
  startUrls: ['https://example.com/'],
  allowedDomains: ['example.com'],
  settings: { actions: [scroll({ maxSteps: 50 })], consent: 'reject', maxPages: 100 },

  pipelines: [
    imagePipeline({
      store: 'dataset',
      minWidth: 100,
      minHeight: 100,
      // To keep only some classes, name them. `render-crawl labels dog` shows what a label covers.
      // labels: ['dog', 'cat'],
    }),
  ],

  *parse(response) {
    yield { url: response.url, imageUrls: response.images() };
    yield* response.followAll(response.links());
  },
});
