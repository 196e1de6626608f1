// The spider of the file store. Its path does not say which URL a file came from, so the store has to.
import { defineSpider, filePipeline } from 'render-crawl';

export default defineSpider({
  name: 'reports',
  startUrls: ['http://shop.example/'],
  settings: { render: false },
  pipelines: [filePipeline({ store: 'files', expires: Infinity, path: () => 'report.html' })],
  parse: () => ({ fileUrls: ['/product/tea'] }),
});
