import { expect, test } from 'vitest';
import agGrid from '../../spiders/ag-grid.js';
import tabulator from '../../spiders/tabulator.js';
import { crawlAll } from '../support/crawl.js';
import { site } from '../support/harness.js';
import { localOnly, packaged } from '../support/packaged.js';
import { json } from '../support/server.js';

const ROWS = 120;
/** Twenty columns. Some repeat from row to row, and one is often empty. */
const stocks = Array.from({ length: ROWS }, (_, row) => ({
  Symbol: `S${row}`,
  Price: `${100 + row}.00`,
  ...Object.fromEntries(Array.from({ length: 16 }, (_, day) => [`Day ${day}`, `${(row * 31 + day * 17) % 97}`])),
  Note: row % 3 ? '' : 'halted',
  Market: row % 2 ? 'Oslo' : 'Lima',
}));

/** The cents of each price tick, five times a second. */
const app = (draw: string) => `<!doctype html>${localOnly}<link rel=stylesheet href=tabulator.css>
  <h1>Stocks</h1><div id=grid style="height:500px"></div><script src=grid.js></script><script>
  fetch('/api').then((response) => response.json()).then((rows) => {
    const fields = Object.keys(rows[0]);
    let cents = 10;
    const ticked = () => rows.map((row) => ({ ...row, Price: row.Price.slice(0, -2) + (10 + (++cents * 7) % 89) }));
    ${draw}
  });</script>`;

const agGridApp = (options: string) =>
  app(`const columnDefs = fields.map((field) => ({ field, pinned: { Symbol: 'left', Market: 'right' }[field] }));
    const api = agGrid.createGrid(grid, { columnDefs, rowData: rows, ${options} });
    if (api.getGridOption('getRowId')) setInterval(() => api.applyTransaction({ update: ticked() }), 200);`);

const tabulatorApp = (options: string, then = '') =>
  app(`const columns = fields.map((field) => ({ field, title: field, width: 200 }));
    const table = new Tabulator(grid, { height: 500, index: 'Symbol', data: rows, columns, ${options} }); ${then}`);

const AG_GRID = 'ag-grid-community/dist/ag-grid-community.min.js';
const TABULATOR = 'tabulator-tables/dist/js/tabulator.min.js';
const ticking = `table.on('tableBuilt', () => setInterval(() => {
  const prices = new Map(ticked().map((row) => [row.Symbol, row.Price]));
  for (const row of table.getRows('visible').filter((_, at) => at % 6 === cents % 6)) row.update({ Price: prices.get(row.getIndex()) });
}, 500));`;

test.for([
  ['a live AG Grid with pinned columns', agGrid, AG_GRID, agGridApp('getRowId: ({ data }) => data.Symbol')],
  ['an AG Grid that draws no row out of view', agGrid, AG_GRID, agGridApp('rowBuffer: 0')],
  ['a live Tabulator', tabulator, TABULATOR, tabulatorApp("renderHorizontal: 'virtual'", ticking)],
])('every row and column is read of %s', { timeout: 120_000 }, async ([, spider, script, page]) => {
  const server = await site({
    '/': page,
    '/grid.js': packaged(script),
    '/tabulator.css': packaged('tabulator-tables/dist/css/tabulator.min.css'),
    '/api': (_req, res) => json(res, stocks),
  });
  const { items, stats } = await crawlAll(spider, { args: { url: server.url() }, settings: { actionTimeout: 30_000 } });
  expect(items.map((item) => ({ ...item, Price: item.Price?.replace(/\d\d$/, '00') }))).toEqual(stocks);
  expect(stats['pages.incomplete']).toBeUndefined();
});
