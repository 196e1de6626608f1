// The spider of the version 2 jobs. Its token is in IndexedDB, its shelf in sessionStorage, and its notes differ by a header.
import { defineSpider, waitFor } from 'render-crawl';

export default defineSpider({
  name: 'app',
  startUrls: ['http://shop.example/app/'],
  signIn: { url: 'http://shop.example/app/login', signedOut: '.out' },
  settings: { concurrency: 1, actions: [waitFor('h1')] },
  parse: (response) => response.followAll('a', { callback: 'product' }),
  *product(response, crawl) {
    const [name, token, shelf] = response.css('h1').text().split(' ');
    crawl.state.products = (crawl.state.products ?? 0) + 1;
    yield { name, token, shelf, nth: crawl.state.products };
    yield response.follow('/product/note', {
      headers: { 'x-letter': name.slice(0, 1) },
      render: false,
      callback: 'note',
    });
  },
  note() {},
});
