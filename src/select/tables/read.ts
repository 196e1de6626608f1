import type { AnyNode, Element } from 'domhandler';
import type { Match } from '../css.js';
import { MAX_TABLE_DEPTH, overLimit } from '../limits.js';
import { childrenOf, closest, isElement } from '../nodes.js';
import { CellBudget, layOut } from './layout.js';
import { isCell, isTable, type Row, rowsOf } from './markup.js';
import { headerRows, inSection, recordsOf, type TableRecord } from './records.js';

interface Found {
  element: Element;
  /** How many tables it is inside. */
  depth: number;
  /** It is among the matches, inside one, or has one as a part. */
  wanted: boolean;
  rows?: Row[];
}

/** The tables in document order. One inside another is a table of its own only inside a cell; else it is a part. */
function findTables(root: AnyNode, matches: ReadonlySet<Match>): Found[] {
  const found: Found[] = [];
  function visit(node: AnyNode, depth: number, inMatch: boolean, owner?: Found): void {
    const isMatch = matches.has(node);
    if (owner && isMatch) owner.wanted = true;
    // A match that is a table stands for itself, and not for those in its cells.
    let below = inMatch || (isMatch && !owner);
    if (isElement(node) && !owner && (isTable(node) || (isMatch && node.name === 'table'))) {
      owner = { element: node, depth: depth++, wanted: below };
      found.push(owner);
      below = inMatch;
    } else if (isElement(node) && isCell(node)) owner = undefined;
    for (const child of childrenOf(node)) visit(child, depth, below, owner);
  }
  visit(root, 0, false);
  return found;
}

function rowsIn(table: Found): Row[] {
  if (table.depth > MAX_TABLE_DEPTH)
    throw overLimit(MAX_TABLE_DEPTH, 'tables inside one another', 'Read it with css().');
  table.rows ??= rowsOf(table.element);
  return table.rows;
}

/** The columns that a row covers, and how many of them are left without its empty ones at the end. */
function widthOf({ cells }: Row): { full: number; filled: number } {
  const sum = (end: number): number => cells.slice(0, end).reduce((total, { colspan }) => total + colspan, 0);
  return { full: sum(cells.length), filled: sum(cells.findLastIndex(({ text }) => text) + 1) };
}

/** Widgets that scroll a table's body draw its header and its footer as tables of their own. */
function continues(before: Found, after: Found): boolean {
  if (closest(before.element, isCell) !== closest(after.element, isCell)) return false;
  const [above, below] = [rowsIn(before), rowsIn(after)];
  if (!above[0] || !below[0]) return false;
  const [a, b] = [widthOf(above[0]), widthOf(below[0])];
  if (Math.max(a.filled, b.filled) > Math.min(a.full, b.full)) return false;
  if (below.every((row) => inSection(row, 'tfoot'))) return true;
  if (headerRows(above).length < above.length) return false;
  const own = headerRows(below).flatMap(({ cells }) => cells);
  // The body may have the header again, unseen, to size its columns. Two tables with one header and no rows are two.
  const titles = new Set(['', ...above.flatMap(({ cells }) => cells.map(({ text }) => text))]);
  const isCopy = own.length === 0 || before.element.parent !== after.element.parent;
  return isCopy && own.every(({ text }) => titles.has(text)) && headerRows(below).length < below.length;
}

/** The records of each table that `matches` are or hold. */
export function readTables(root: AnyNode, matches: readonly Match[]): TableRecord[][] {
  const wholes: Found[][] = [];
  const lastAt = new Map<number, Found[]>();
  for (const table of findTables(root, new Set(matches))) {
    const parts = lastAt.get(table.depth);
    const before = parts?.at(-1);
    if (parts && before && (before.wanted || table.wanted) && continues(before, table)) parts.push(table);
    else lastAt.set(table.depth, wholes[wholes.push([table]) - 1] as Found[]);
  }
  const budget = new CellBudget();
  return wholes
    .filter((parts) => parts.some(({ wanted }) => wanted))
    .map((parts) => recordsOf(layOut(parts.flatMap(rowsIn), budget)));
}
