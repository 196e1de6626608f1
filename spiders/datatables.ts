// Reads every row of a DataTables table, page by page, by its Next button.
//   render-crawl run spiders/datatables.ts -a url=http://localhost:8080/
import { defineSpider, paginate, request, UsageError } from 'render-crawl';

export default defineSpider({
  name: 'datatables',

  *start({ args }) {
    if (!args.url) throw new UsageError('Give the address of a page with a table: -a url=http://localhost:8080/');
    yield request(args.url, { actions: [paginate('.dt-paging .next')] });
  },

  parse: (response) => response.tables('table.dataTable')[0],
});
