import { MAX_CELLS, overLimit } from '../limits.js';
import type { Cell, Row } from './markup.js';

/** A row with its spans spread: for each column, the cell that covers it. */
export interface Line {
  row: Row;
  cells: (Cell | undefined)[];
}

/** Counts the cells that one call lays out, since a few bytes of spans can stand for billions. */
export class CellBudget {
  #left = MAX_CELLS;

  spend(cells: number): void {
    this.#left -= cells;
    if (this.#left < 0) throw overLimit(MAX_CELLS, 'table cells', 'Take one table at a time, or read it with css().');
  }
}

/** Places each cell as HTML does. A column in which no cell begins, such as the tail of `colspan=100`, is left out. */
export function layOut(rows: readonly Row[], budget: CellBudget): Line[] {
  const slots = rows.map(() => new Map<number, Cell>());
  const starts = new Set<number>();
  rows.forEach(({ cells, section }, top) => {
    let left = 0;
    for (const cell of cells) {
      if (cell.column !== undefined) left = cell.column;
      else while (slots[top]?.has(left)) left++;
      starts.add(left);
      const end = Math.min(top + cell.rowspan, rows.length);
      for (let y = top; y < end && rows[y]?.section === section; y++) {
        budget.spend(cell.colspan);
        for (let x = left; x < left + cell.colspan; x++) slots[y]?.set(x, cell);
      }
      left += cell.colspan;
    }
  });
  const columns = [...starts].sort((a, b) => a - b);
  return rows.map((row, y) => {
    const line = slots[y] as Map<number, Cell>;
    budget.spend(Math.max(0, columns.length - line.size));
    return { row, cells: columns.map((x) => line.get(x)) };
  });
}
