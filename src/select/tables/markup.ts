import type { AnyNode, Element } from 'domhandler';
import { childrenOf, closest, isElement, readableText } from '../nodes.js';

/** HTML's own bounds on a cell's spans. */
const MAX_COLSPAN = 1000;
const MAX_ROWSPAN = 65_534;

export interface Cell {
  text: string;
  /** It heads a column. */
  heading: boolean;
  /** Counted from 0, where the cell states it. */
  column?: number;
  colspan: number;
  rowspan: number;
}

export interface Row {
  cells: Cell[];
  /** The `thead`, `tbody` or `tfoot` that it is in. No span reaches out of that. */
  section?: Element;
}

const roleOf = ({ attribs }: Element): string => attribs.role?.trim().toLowerCase().split(/\s/, 1)[0] ?? '';

export const isTable = (element: Element): boolean =>
  /^(table|grid|treegrid)$/.test(roleOf(element)) ||
  (element.name === 'table' && !/^(presentation|none)$/.test(roleOf(element)));

export const isCell = (element: Element): boolean =>
  element.name === 'td' || element.name === 'th' || /^((grid)?cell|(column|row)header)$/.test(roleOf(element));

const isRow = (element: Element): boolean => element.name === 'tr' || roleOf(element) === 'row';
const isColumnHeader = (element: Element): boolean => roleOf(element) === 'columnheader';

/** The elements in `scope` that pass `test`, less those inside one of them. */
function outermost(scope: AnyNode, test: (element: Element) => boolean, found: Element[] = []): Element[] {
  for (const child of childrenOf(scope)) {
    if (!isElement(child)) continue;
    if (test(child)) found.push(child);
    else outermost(child, test, found);
  }
  return found;
}

function numberIn({ attribs }: Element, ...names: string[]): number | undefined {
  return names.map((name) => Number.parseInt(attribs[name] ?? '', 10)).find((value) => value >= 0);
}

/** Without what is there for the eye alone, such as an arrow or the order of sorting. */
function headingText(element: Element): string {
  const isDecoration = ({ attribs }: Element): boolean => attribs['aria-hidden'] === 'true' || 'hidden' in attribs;
  const omit = (inner: Element): boolean => isDecoration(inner) || isColumnHeader(inner) || inner.name === 'select';
  return readableText(element, false, omit);
}

/** `groups` are the titles of the column groups that the cells stand in, where a grid nests its headers. */
function cellsIn(scope: Element, inHead: boolean, groups: string[] = []): Cell[] {
  const isGroup = (element: Element): boolean => roleOf(element) === 'columngroup';
  return outermost(scope, (element) => isCell(element) || isGroup(element)).flatMap((element): Cell[] => {
    const role = roleOf(element);
    const headsRow = role === 'rowheader' || /^row/i.test(element.attribs.scope ?? '');
    const heading = role === 'columnheader' || (element.name === 'th' && !headsRow);
    if (isGroup(element) || (role === 'columnheader' && outermost(element, isColumnHeader).length > 0)) {
      const title = readableText(element, false, (inner) => isGroup(inner) || isColumnHeader(inner));
      return cellsIn(element, inHead, [...groups, title]);
    }
    const text =
      heading || inHead ? [...groups, headingText(element)].filter(Boolean).join(' ') : readableText(element);
    const index = numberIn(element, 'aria-colindex');
    const colspan = Math.min(numberIn(element, 'colspan', 'aria-colspan') || 1, MAX_COLSPAN);
    const rowspan = Math.min((numberIn(element, 'rowspan', 'aria-rowspan') ?? 1) || MAX_ROWSPAN, MAX_ROWSPAN);
    return [{ text, heading, column: index && index < 2 ** 31 ? index - 1 : undefined, colspan, rowspan }];
  });
}

/** A table's own rows, in the order in which they are shown, and whole. */
export function rowsOf(table: Element): Row[] {
  const rows: (Row & { index?: number })[] = [];
  const byIndex = new Map<string, { row: Row; parents: Set<unknown> }>();
  let isIndexed = true;
  for (const element of outermost(table, isRow)) {
    const above = closest(element, (one) => one === table || /^t(head|body|foot)$/.test(one.name));
    const section = above === table ? undefined : above;
    const index = numberIn(element, 'aria-rowindex');
    const row = { cells: cellsIn(element, section?.name === 'thead'), section, index };
    // A grid draws the pinned part of each row in a box of its own.
    const key = `${index} ${row.cells.every(({ heading }) => heading)}`;
    const other = index === undefined ? undefined : byIndex.get(key);
    if (other && !other.parents.has(element.parent)) {
      other.parents.add(element.parent);
      for (const cell of row.cells) other.row.cells.push(cell);
      continue;
    }
    if (other) isIndexed = false;
    byIndex.set(key, { row, parents: new Set([element.parent]) });
    rows.push(row);
  }
  // A grid that recycles its rows leaves them in any order. Those with no index keep their places.
  const indexed = rows.filter(({ index }) => index !== undefined).sort((a, b) => (a.index ?? 0) - (b.index ?? 0));
  let next = 0;
  return isIndexed ? rows.map((row) => (row.index === undefined ? row : (indexed[next++] as Row))) : rows;
}
