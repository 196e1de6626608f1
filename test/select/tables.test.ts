import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { makeResponse } from 'render-crawl/testing';
import { expect, test } from 'vitest';
import { crawlAll } from '../support/crawl.js';
import { root, site } from '../support/harness.js';

const tables = (html, selector?) => makeResponse(html).tables(selector);

test('spans are spread, a header of several rows is joined, and a footer comes last', () => {
  const html = `<table>
    <thead><tr><th colspan=3>Prices<tr><th rowspan=2>Tea<th colspan=2>Price<tr><th>net<th>gross</thead>
    <tfoot><tr><th>Total<td colspan=100>9</tfoot>
    <tr><td rowspan=0>Green<td>1<td>2<tr><td colspan=2>3<tr><td><td><tbody><tr><td>Black<td>4</table>`;
  const row = (Tea, net, gross) => ({ Tea, 'Price net': net, 'Price gross': gross });
  expect(tables(html)).toEqual([
    [
      row('Green', '1', '2'),
      row('Green', '3', '3'),
      row('Green', '', ''),
      row('Black', '4', ''),
      row('Total', '9', '9'),
    ],
  ]);
});

test('every column gets a name of its own, and a repeated header is no record', () => {
  const header = '<tr><td><th>a<th>a<th>a 2<th>__proto__';
  const [records] = tables(`<table>${header}<tr><td>1<td>2<td>3<td>4<td>5${header}</table>`);
  expect(records.map(Object.entries)).toEqual([
    ['column 1', 'a', 'a 2', 'a 2 2', '__proto__'].map((name, at) => [name, String(at + 1)]),
  ]);
  expect(tables('<table><tr><th>Weight<td>2 kg</table>')).toEqual([[{ 'column 1': 'Weight', 'column 2': '2 kg' }]]);
});

test('a table in a cell is one of its own, and a selector takes tables or what holds them', () => {
  const html = `<table role=presentation><tr><td><main><table id=outer><tr><th>Name<th>Sizes<tbody id=rows>
    <tr><td>Cap<td><table id=inner><tr><th>Size<tr><td>S</table></table></main></table>`;
  const [outer, inner] = [[{ Name: 'Cap', Sizes: 'Size S' }], [{ Size: 'S' }]];
  expect(tables(html)).toEqual([outer, inner]);
  expect(['main', '#outer', '#rows', '#inner', '.none'].map((one) => tables(html, one))).toEqual([
    ...[[outer, inner], [outer], [outer], [inner], []],
  ]);
});

test('a header and a body in two tables are one, and two tables stay two', () => {
  const head = '<table><thead><tr><th>a<th>b<th class=gutter></table>';
  const split = `<div>${head}</div><div><table id=body><tr><td>1<td>2</table></div>`;
  const record = { a: '1', b: '2', 'column 3': '' };
  expect([tables(split), tables(split, '#body')]).toEqual([[[record]], [[record]]]);
  expect(tables(`${head}<table><tr><th>a<th>b<tr><td>1<td>2</table>`)).toEqual([[], [{ a: '1', b: '2' }]]);
});

test("a grid's rows are joined and ordered by their indexes", () => {
  const row = (index, column, text, role = 'gridcell') =>
    `<div role=row aria-rowindex=${index}><div role=${role} aria-colindex=${column}>${text}</div></div>`;
  const box = (column, title, ...texts) =>
    `<div>${row(1, column, title, 'columnheader')}${row(10, column, texts[1])}${row(9, column, texts[0])}</div>`;
  expect(tables(`<div role=grid>${box(7, 'Name', 'x', 'y')}${box(1, 'Id', '1', '2')}</div>`)).toEqual([
    [
      { Id: '1', Name: 'x' },
      { Id: '2', Name: 'y' },
    ],
  ]);
});

test('any tiling by spans reads back as its cells, as a table and as a grid', () => {
  const spans = fc.infiniteStream(fc.tuple(fc.integer({ min: 1, max: 3 }), fc.integer({ min: 1, max: 3 })));
  const size = fc.integer({ min: 1, max: 6 });
  fc.assert(
    fc.property(size, size, spans, (width, height, wanted) => {
      const columns = Array.from({ length: width }, (_, x) => `h${x}`);
      const truth = Array.from({ length: height }, () => ({}));
      const rows = truth.map((line, y) =>
        columns.flatMap((name, x) => {
          if (name in line) return [];
          const [across, down] = wanted.next().value;
          let colspan = 1;
          while (colspan < across && x + colspan < width && !(columns[x + colspan] in line)) colspan++;
          for (const below of truth.slice(y, y + down))
            for (const covered of columns.slice(x, x + colspan)) below[covered] = `${x},${y}`;
          return [{ text: `${x},${y}`, colspan, down }];
        }),
      );
      const td = ({ text, colspan, down }) => `<td colspan=${colspan} rowspan=${down}>${text}`;
      const cell = ({ text, colspan, down }) => `<i role=cell aria-colspan=${colspan} aria-rowspan=${down}>${text}</i>`;
      const table = [columns.map((name) => `<th>${name}`), ...rows.map((row) => row.map(td))];
      const grid = [columns.map((name) => `<i role=columnheader>${name}</i>`), ...rows.map((row) => row.map(cell))];
      expect(tables(`<table>${table.map((row) => `<tr>${row.join('')}`).join('')}</table>`)).toEqual([truth]);
      expect(tables(`<div role=table>${grid.map((row) => `<p role=row>${row.join('')}</p>`).join('')}</div>`)).toEqual([
        truth,
      ]);
    }),
    { seed: 19, numRuns: 200 },
  );
});

test('hostile spans, indexes and nesting are bounded', () => {
  expect(
    tables('<table><tr><td colspan=999999999 rowspan=999999999>a<td colspan=-1 aria-colindex=2000000000>b</table>'),
  ).toEqual([[{ 'column 1': 'a', 'column 2': 'b' }]]);
  const bomb = `<table><tr>${'<td colspan=1000 rowspan=0>a'.repeat(100)}${'<tr>'.repeat(10_000)}</table>`;
  expect(() => tables(bomb)).toThrow(/limit of 2,000,000 table cells/);
  expect(() => tables(`<table><tr>${'<td>a'.repeat(2000)}${'<tr><td>b'.repeat(2000)}</table>`)).toThrow(/table cells/);
  expect(() => tables('<table><tr><td>a'.repeat(100))).toThrow(/tables inside one another/);
});

test('AG Grid, Tabulator and a scrolling DataTable read as their data', async () => {
  const data = [3, 1, 2].map((n) => ({ id: n, name: `Tea ${n}`, net: n * 10, gross: n * 12 }));
  const packaged = (path) => (_req, res) => res.end(readFileSync(join(root, 'node_modules', path)));
  const page = (body, script) =>
    `<!doctype html><meta charset=utf-8>${body}<script>const data = ${JSON.stringify(data)}; ${script}</script>`;
  const server = await site({
    '/ag.js': packaged('ag-grid-community/dist/ag-grid-community.min.js'),
    '/tabulator.js': packaged('tabulator-tables/dist/js/tabulator.min.js'),
    '/dt.js': packaged('datatables.net/js/dataTables.min.js'),
    '/ag': page(
      '<div id=g style="height: 400px"></div><script src=ag.js></script>',
      `agGrid.createGrid(g, { rowData: data, columnDefs: [{ field: 'name', filter: true, floatingFilter: true },
        { field: 'id', pinned: 'left', sort: 'asc' },
        { headerName: 'Price', children: [{ field: 'net' }, { field: 'gross', pinned: false }] }] })`,
    ),
    '/tabulator': page(
      '<div id=g></div><script src=tabulator.js></script>',
      `new Tabulator(g, { data, initialSort: [{ column: 'id', dir: 'asc' }], columns: [{ title: 'Id', field: 'id', frozen: true },
        { title: 'Name', field: 'name', headerFilter: true },
        { title: 'Price', columns: [{ title: 'Net', field: 'net' }, { title: 'Gross', field: 'gross' }] }] })`,
    ),
    '/dt': page(
      `<table id=t><thead><tr><th rowspan=2>Id<th rowspan=2>Name<th colspan=2>Price<tr><th>Net<th>Gross</table><script src=dt.js></script>`,
      `new DataTable('#t', { data, scrollY: 200, columns: Object.keys(data[0]).map((data) => ({ data })) })`,
    ),
  });
  const { items } = await crawlAll({
    name: 'grids',
    startUrls: ['/ag', '/tabulator', '/dt'].map(server.url),
    actions: [{ action: 'waitFor', selector: 'text=Tea 3', timeout: 30_000 }],
    parse: (response) => ({ tables: response.tables() }),
  });
  const records = [1, 2, 3].map((n) => ({
    Id: `${n}`,
    Name: `Tea ${n}`,
    'Price Net': `${n * 10}`,
    'Price Gross': `${n * 12}`,
  }));
  expect(items).toEqual([1, 2, 3].map(() => ({ tables: [records] })));
});
