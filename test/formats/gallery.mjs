// The spider that the sample dataset was made with. Its model tells red images from green and blue ones.
import { defineSpider, imagePipeline } from 'render-crawl';

export default defineSpider({
  name: 'gallery',
  startUrls: ['http://shop.example/gallery'],
  settings: { render: false, history: false },
  pipelines: [
    imagePipeline({
      store: 'dataset',
      labels: ['red', 'green'],
      model: { path: 'colours.onnx', labels: ['red', 'green', 'blue'], scale: '0..1' },
      thumbs: { small: 16 },
      report: false,
      expires: Number.MAX_SAFE_INTEGER,
    }),
  ],
  parse: (response) => ({ imageUrls: response.images() }),
});
