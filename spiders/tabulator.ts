// Reads every row and column of a Tabulator table, which draws only the cells that are in view.
//   render-crawl run spiders/tabulator.ts -a url=http://localhost:8080/
import { defineSpider, request, scroll, UsageError } from 'render-crawl';

export default defineSpider({
  name: 'tabulator',

  *start({ args }) {
    if (!args.url) throw new UsageError('Give the address of a page with a Tabulator: -a url=http://localhost:8080/');
    yield request(args.url, { actions: [scroll({ collect: '.tabulator-row', direction: 'both' })], timeout: 300_000 });
  },

  parse: (response) => response.tables('.tabulator').flat(),
});
