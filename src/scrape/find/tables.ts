// A table or a grid with headings, as a list.
import type { AnyNode, Element } from 'domhandler';
import { findAll } from '../../select/nodes.js';
import { isCell, isTable } from '../../select/tables/markup.js';
import { readTables } from '../../select/tables/read.js';
import type { TableRecord } from '../../select/tables/records.js';
import { cssString, marksOf } from './classes.js';
import type { Slot } from './slots.js';
import { groupBy, pageOf, partsOf, tally, textOf } from './tree.js';

const isRow = ({ name, attribs }: Element): boolean => name === 'tr' || attribs.role === 'row';
const isHeading = ({ name, attribs }: Element): boolean => name === 'th' || attribs.role === 'columnheader';
const isUnnamed = (header: string): boolean => /^column \d+$/.test(header);
const spans = ({ attribs }: Element, way: 'row' | 'col'): boolean => Number(attribs[`${way}span`] ?? 1) !== 1;

const outermost = (scope: AnyNode, test: (element: Element) => boolean): Element[] =>
  partsOf(scope).flatMap((part) =>
    test(part) ? [part] : /^t(head|foot)$/.test(part.name) ? [] : outermost(part, test),
  );

const cellsOf = (row: Element): Element[] => outermost(row, isCell);
export const recordsIn = (table: Element): TableRecord[] => readTables(pageOf(table).root, [table])[0] ?? [];

/** Its rows of data: not headings, totals, or a line across the table that names a group. */
export function bodyRows(table: Element): Element[] {
  const rows = outermost(table, isRow).filter((row) => {
    const cells = cellsOf(row);
    const isBanner = cells.length <= 2 && cells.some((cell) => spans(cell, 'col'));
    return !isBanner && cells.some((cell) => !isHeading(cell) && textOf(cell));
  });
  // A table that lays out a page holds the tables that matter.
  return rows.length < 3 && rows.some((row) => findAll(row, isTable).length > 0) ? [] : rows;
}

/** None where the table has no headings. */
export function headersOf(table: Element): string[] {
  const headers = Object.keys(recordsIn(table)[0] ?? {});
  return headers.every(isUnnamed) ? [] : headers;
}

/** Whether each row holds one record's cells, one for each column. */
export function isRegular(rows: Element[]): boolean {
  const indexes = rows.flatMap(({ attribs }) => attribs['aria-rowindex'] ?? []);
  const isSplit = new Set(indexes).size < indexes.length && new Set(rows.map(({ parent }) => parent)).size > 1;
  return !isSplit && !rows.flatMap(cellsOf).some((cell) => spans(cell, 'row') || spans(cell, 'col'));
}

/** The attribute by which a grid names its columns: its value differs along a row, and comes again in each. */
function columnAttribute(rows: Element[][]): string | undefined {
  const widest = Math.max(...rows.map(({ length }) => length));
  const fits = (name: string): boolean =>
    rows.every(
      (cells) =>
        new Set(cells.map(({ attribs }) => attribs[name]).filter((one) => one !== undefined)).size === cells.length,
    ) && new Set(rows.flat().map(({ attribs }) => attribs[name])).size <= 2 * widest;
  const names = Object.keys(rows[0]?.at(-1)?.attribs ?? {}).filter(
    (name) => /^(?!style$|class$|id$|title$)[a-z-]+$/.test(name) && fits(name),
  );
  const isNumbered = (name: string): boolean => /\d$/.test(rows[0]?.at(-1)?.attribs[name] ?? '');
  return rows.length > 1 ? (names.find((name) => !isNumbered(name)) ?? names[0]) : undefined;
}

/** A slot for each column, with its heading. */
export function columnsOf(table: Element, rows: Element[]): Slot[] {
  const cells = rows.map(cellsOf);
  const attribute = columnAttribute(cells);
  const keyOf = (cell: Element): string =>
    attribute
      ? `[${attribute}=${cssString(cell.attribs[attribute] ?? '')}]`
      : `${/^t[dh]$/.test(cell.name) ? '' : '*'}:nth-child(${(cell.parent?.children ?? []).filter((one) => 'attribs' in one).indexOf(cell) + 1})`;
  // `tables()` knows the headings, through groups and split headers. A column is the one that has its values.
  const signature = (texts: string[]): string => texts.filter(Boolean).sort().join('\n');
  const records = groupBy(recordsIn(table), (record) => signature(Object.values(record)));
  const own = cells.map((row) => records.get(signature(row.map(textOf)))?.[0]);
  const free = new Set(headersOf(table));
  const keyed = cells.map((row) => groupBy(row, keyOf));
  return [...new Set(keyed.flatMap((row) => [...row.keys()]))].map((key) => {
    const nodes = keyed.map((row) => row.get(key) ?? []);
    const header = [...free].find((name) =>
      own.every((record, at) => !record || record[name] === nodes[at]?.map(textOf).join('')),
    );
    free.delete(header ?? '');
    const [[tag = '', count = 0] = []] = tally(nodes.flat().map(({ name }) => name));
    const place = key.startsWith(':') && count === nodes.flat().length ? tag + key : key;
    const marks = marksOf(nodes.flat()[0] as Element).map(({ css }) => css);
    const label = header === undefined || isUnnamed(header) ? undefined : header;
    // A class may say how a cell is sorted or aligned, so it has to be named as the column is.
    const named = marks.filter((css) => label && css.toLowerCase().includes(label.toLowerCase()));
    return {
      kind: 'text',
      nodes,
      label,
      isColumn: true,
      queries: [...(attribute ? [] : named), place, `> ${place}`],
      path: `> ${place}`,
    };
  });
}
