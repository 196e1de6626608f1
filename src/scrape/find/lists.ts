// Finds a page's lists, and ranks them.
import type { Element } from 'domhandler';
import { findAll } from '../../select/nodes.js';
import { isTable } from '../../select/tables/markup.js';
import type { List } from '../plan.js';
import { marksOf, namesOf } from './classes.js';
import { contentLength, isAside, isFurniture, isMenuLike } from './regions.js';
import { kindsOf, likenesses, meanLikeness } from './siblings.js';
import { bodyRows, headersOf } from './tables.js';
import { ancestorsOf, groupBy, nextElement, ownTexts, partsOf, previousElement, spread, sum, textOf } from './tree.js';

const SAMPLE = 40;
const MAX_EXTENT = 3;
const MAX_TABLES = 50;
/** What an image counts for, in characters. */
const IMAGE_LENGTH = 20;
const ASIDE_WEIGHT = 0.15;
/** The parts of a text, a table's row or a form. */
const NO_ROW = /^(td|th|dd|pre|code|b|i|em|strong|label|button|option|thead|tbody|tfoot)$/;

const isImage = ({ name }: Element): boolean => name === 'img';
const isLink = ({ name, attribs }: Element): boolean => name === 'a' && 'href' in attribs;
const selfAndInside = (element: Element, test: (one: Element) => boolean): Element[] =>
  findAll(element, test, test(element) ? [element] : []);
const sizeOf = (element: Element): number =>
  textOf(element).length + IMAGE_LENGTH * selfAndInside(element, isImage).length;
const followsTitle = (element: Element): boolean => previousElement(element)?.name === 'h1';
const mean = (numbers: number[]): number => sum(numbers) / Math.max(1, numbers.length);

/** A row, and the siblings that belong to it. */
export function recordOf(row: Element, extent: number): Element[] {
  const next = extent > 0 && nextElement(row);
  return next ? [row, ...recordOf(next, extent - 1)] : [row];
}

/** How many siblings follow each row in the same pattern, before the next row. */
function extentOf(rows: Element[]): number {
  const all = new Set(rows);
  const records = rows.map((row) => recordOf(row, MAX_EXTENT));
  let extent = 0;
  for (let at = 1; at <= MAX_EXTENT; at++) {
    const parts = records.map((record) => record[at]);
    if (parts.some((part) => !part || all.has(part) || part.name !== parts[0]?.name)) break;
    if (parts.some((part) => part && textOf(part))) extent = at;
  }
  // A card's only heading is a field, and not a row.
  return new Set(rows.map(({ parent }) => parent)).size < rows.length ? extent : 0;
}

/** The values that it shows. Emphasis and links in running text are not values of their own. */
function valuesIn(element: Element): string[] {
  if (isImage(element)) return [element.attribs.src ?? ''];
  const parts = partsOf(element);
  if (ownTexts(element).length === 0) return parts.flatMap(valuesIn);
  return [textOf(element), ...parts.filter(({ attribs, name }) => attribs.class || name === 'time').flatMap(valuesIn)];
}

interface Candidate extends List {
  size: number;
  /** The mean number of values in a record. */
  width: number;
  /** The share of its records whose first value no other starts with. Labels repeat. */
  variety: number;
}

function withoutStrangers(group: Element[]): Pick<List, 'rows' | 'header'> {
  const shown = group.filter((one) => sizeOf(one) > 0);
  const isHeader = (row?: Element): boolean => row !== undefined && /\bt?head(er|ing|ings)?\b/.test(namesOf(row));
  const header = isHeader(shown[0]) && !isHeader(shown.at(-1)) ? shown.shift() : undefined;
  const alike = likenesses(shown);
  const rows = shown.filter((_row, at) => (alike[at] ?? 0) >= 0.2);
  return { header, rows: 2 * rows.length > shown.length ? rows : shown };
}

function measure(list: Omit<List, 'score'>, total: number): Candidate {
  const { rows, extent, table } = list;
  const [first] = rows as [Element];
  const records = spread(rows, SAMPLE).map((row) => recordOf(row, extent));
  const values = records.map((parts) => parts.flatMap(valuesIn));
  const sizes = records.map((parts) => sum(parts.map(sizeOf)));
  const [size, width] = [mean(sizes) * rows.length, mean(values.map(({ length }) => length))];
  const variety = new Set(values.map((all) => all.find((one) => !one.includes('/')) ?? all[0])).size / records.length;
  const likeness = table ? 1 : meanLikeness(rows);
  const around = [first, ...ancestorsOf(first)].filter(({ name }) => name !== 'body' && name !== 'html');
  const share = (test: (one: Element) => boolean): number =>
    mean(records.map((parts) => Number(parts.some((part) => selfAndInside(part, test).length > 0))));

  const linked = share(isLink);
  // A text's paragraphs and sections are no records, unless each opens with a link or is named as a thing.
  const opensWithLink = (row: Element): boolean =>
    findAll(row, isLink).some(
      (link) => !link.attribs.href?.startsWith('#') && textOf(link) && textOf(row).startsWith(textOf(link)),
    );
  const isThing =
    records.every(([row]) => row && opensWithLink(row)) ||
    (marksOf(first).length > 0 && width >= 2 && !/^h\d$/.test(first.name));
  const isProse = /^(p|h\d|section|blockquote)$/.test(first.name) && !isThing;
  const isMenu = width < 2.5 && linked > 0.7 && mean(sizes) < 50 && around.some(isMenuLike);
  const isForm =
    !table &&
    width < 2.5 &&
    share(({ name }) => /^(input|select|textarea)$/.test(name)) > 0.7 &&
    around.some(({ name }) => name === 'form');
  const isSame = new Set(values.map(String)).size === 1;
  // Bare lines are a list only where the page has little else.
  const isEnough =
    width < 1.5
      ? rows.length >= 5 &&
        size > 0.5 * total &&
        (linked < 0.7 || mean(sizes) > 12 || rows.length >= 10 || around.some(followsTitle))
      : rows.length >= 3 || (likeness > 0.8 && (width >= 3 || marksOf(first).length > 0) && size > 0.5 * total);
  const isList = table || (isEnough && likeness >= 0.5 && !isProse && !isMenu && !isForm && !isSame);
  const weight = Math.min(width, 4) * likeness * (around.slice(1).some(isAside) ? ASIDE_WEIGHT : 1);
  const score = isList ? weight * rows.length * mean(sizes.map(Math.sqrt)) : 0;
  return { ...list, score, size, width, variety };
}

/** Of a list and one that runs through its rows, one goes: a row of cards is no record, and nor is a card's tag. */
function settleNesting(outer: Candidate, inner: Candidate): Candidate | undefined {
  const rows = new Set(outer.rows.flatMap((row) => recordOf(row, outer.extent)));
  const owners = new Set(inner.rows.map((row) => [row, ...ancestorsOf(row)].find((one) => rows.has(one))));
  if (owners.has(undefined)) return undefined;
  if (inner.score > 0 && (inner.table || owners.size === 1)) return inner.size > 0.6 * outer.size ? outer : undefined;
  // Of a card and the nameless box around it, a person would choose the card.
  const [box, card] = [outer.rows[0] as Element, inner.rows[0] as Element];
  const isBare = marksOf(box).length === 0 && !Object.keys(box.attribs).some((name) => /^(data-|href)/.test(name));
  const isAll = inner.score > 0 && inner.rows.length === outer.rows.length && inner.size >= outer.size;
  if (isAll && isBare && marksOf(card).length > 0) return outer;
  const isGrouping =
    inner.score > 0 &&
    inner.rows.length > 1.3 * outer.rows.length &&
    inner.size > 0.6 * outer.size &&
    inner.width >= 1.8 &&
    (inner.variety > 0.6 || inner.width >= 3) &&
    meanLikeness(inner.rows) > 0.7;
  return isGrouping ? outer : inner;
}

/** The lists in `body`, best first. Those that scored 0 are no main list, unless an example says so. */
export function findLists(body: Element): List[] {
  const total = contentLength(body);
  const tables = findAll(body, (one) => isTable(one) && ![one, ...ancestorsOf(one)].some(isFurniture))
    .filter((table) => bodyRows(table).length > 0)
    .slice(0, MAX_TABLES)
    .map((table) => ({ table, headers: headersOf(table).join('\n') }))
    .filter(({ headers }) => headers);
  const headed = new Set(tables.map(({ table }) => table));
  // A list may be cut into several tables with the same headings.
  const found = [...groupBy(tables, ({ headers }) => headers).values()].map((parts) =>
    measure(
      { rows: [...new Set(parts.flatMap(({ table }) => bodyRows(table)))], extent: 0, table: parts[0]?.table },
      total,
    ),
  );
  const tableLists = [...found];

  const visit = (parents: Element[], outers: Candidate[]): void => {
    const children = parents.flatMap(partsOf).filter((one) => !headed.has(one) && !isFurniture(one));
    const isApart = (one: Element): boolean => partsOf(one).length > 0 && children.length < 8 && isAside(one);
    const groups = [...groupBy(children, isApart).values()].flatMap(kindsOf);
    const here: Candidate[] = [];
    for (const group of groups) {
      const { rows, header } = withoutStrangers(group);
      if (rows.length < 2 || NO_ROW.test(rows[0]?.name ?? '')) continue;
      const list = measure({ rows, header, extent: extentOf(rows) }, total);
      for (const outer of [...outers, ...here].filter(({ score }) => score > 0)) {
        const loser = settleNesting(outer, list);
        if (loser) loser.score = 0;
      }
      for (const table of list.score > 0 ? tableLists : []) if (settleNesting(list, table) === list) list.score = 0;
      here.push(list);
    }
    for (const list of here) found.push(list);
    for (const group of groups) visit(group, [...outers, ...here.filter(({ score }) => score > 0)]);
  };
  visit([body], []);
  return found.sort((a, b) => b.score - a.score);
}
