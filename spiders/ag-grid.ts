// Reads every row and column of an AG Grid, which draws only the cells that are in view.
//   render-crawl run spiders/ag-grid.ts -a url=http://localhost:8080/
import { defineSpider, request, scroll, UsageError } from 'render-crawl';

export default defineSpider({
  name: 'ag-grid',

  *start({ args }) {
    if (!args.url) throw new UsageError('Give the address of a page with an AG Grid: -a url=http://localhost:8080/');
    yield request(args.url, { actions: [scroll({ collect: '.ag-row', direction: 'both' })], timeout: 300_000 });
  },

  parse: (response) => response.tables('.ag-root').flat(),
});
