import { all, create, HEADINGS, rename, textOf } from './dom.js';

/** Empty cells that are added to a page's tables, in the place of spans. */
const MAX_FILLED_CELLS = 20_000;
/** A cell with a heading and more text than this is a column of the page. */
const MAX_CELL_TEXT = 400;

const CELLS = '[role=cell], [role=gridcell], [role=columnheader], [role=rowheader]';

/** Makes a `<table>` of an ARIA grid. One that pins columns draws a row in several parts, under one index. */
function fromGrid(grid: Element): void {
  const indexOf = (element: Element, name: string): number => Number(element.getAttribute(name)) || 0;
  const rows = new Map<number | Element, Element[]>();
  const parts = all(grid, '[role=row]');
  const isIndexed = parts.every((part) => indexOf(part, 'aria-rowindex'));
  if (isIndexed) parts.sort((a, b) => indexOf(a, 'aria-rowindex') - indexOf(b, 'aria-rowindex'));
  for (const part of parts) {
    const key = isIndexed ? indexOf(part, 'aria-rowindex') : part;
    const cells = all(part, CELLS).filter((cell) => cell.closest('[role=row]') === part);
    rows.set(key, (rows.get(key) ?? []).concat(cells.length > 0 ? cells : [...part.children]));
  }
  const body = create(grid, 'tbody');
  for (const cells of rows.values()) {
    cells.sort((a, b) => indexOf(a, 'aria-colindex') - indexOf(b, 'aria-colindex'));
    const copies = cells.map((cell) => {
      const copy = create(grid, cell.matches('[role=columnheader]') ? 'th' : 'td', cell.childNodes);
      for (const name of ['colspan', 'rowspan']) copy.setAttribute(name, cell.getAttribute(`aria-${name}`) ?? '1');
      return copy;
    });
    if (copies.length > 0) body.append(create(grid, 'tr', copies));
  }
  for (const part of parts) part.remove();
  grid.append(create(grid, 'table', [body]));
}

/** A table that lays a page out is not data, and its blocks would not fit in a row. */
function isLayout(table: Element): boolean {
  if (table.matches('[role=presentation], [role=none]') || table.querySelector('table')) return true;
  if (table.querySelector('th')) return false;
  const isColumn = (cell: Element): boolean => !!cell.querySelector(HEADINGS) && textOf(cell).length > MAX_CELL_TEXT;
  const isOneRow = all(table, 'tr').length === 1;
  return !!table.querySelector(isOneRow ? `pre, p, ul, ${HEADINGS}` : 'pre, h1') || all(table, 'td').some(isColumn);
}

/** Leaves only tables of data, each cell in its column. */
export function tidyTables(document: Document): void {
  for (const grid of all(document, ':is([role=table], [role=grid], [role=treegrid]):not(table)').reverse()) {
    if (!grid.querySelector('table')) fromGrid(grid);
  }
  for (const table of all(document, 'table').filter(isLayout)) {
    const parts = all(table, 'caption, thead, tbody, tfoot, tr, th, td').filter(
      (one) => one.closest('table') === table,
    );
    for (const part of [...parts, table]) rename(part, 'div');
  }
  fillSpans(document);
}

/** Markdown has no spans. Empty cells keep the others in their columns. */
function fillSpans(document: Document): void {
  let room = MAX_FILLED_CELLS;
  const span = (cell: Element, name: string): number => Math.min(Number(cell.getAttribute(name)) || 1, 1000);
  for (const group of document.querySelectorAll('thead, tbody, tfoot')) {
    /** For each column, the first row that no cell above reaches into. */
    const freeFrom: number[] = [];
    for (const [at, row] of [...group.children].entries()) {
      let column = 0;
      for (const cell of [...row.children]) {
        for (; (freeFrom[column] ?? 0) > at && room-- > 0; column++) cell.before(document.createElement('td'));
        const below = at + span(cell, 'rowspan');
        freeFrom[column++] = below;
        for (let more = span(cell, 'colspan') - 1; more > 0 && room-- > 0; more--) {
          cell.after(document.createElement('td'));
          freeFrom[column++] = below;
        }
      }
    }
  }
}
