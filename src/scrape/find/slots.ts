// Lines up the parts of a list's rows.
import type { AnyNode, Element } from 'domhandler';
import { findAll, isElement, isText } from '../../select/nodes.js';
import { priceText } from '../../select/price-markup.js';
import { classesOf, cssString, isPassing, marksOf, namesOf, tagOf } from './classes.js';
import { isPrice } from './cleaners.js';
import { groupBy, ownTexts, partsOf, tally, textOf } from './tree.js';

/** One place in each row. */
export interface Slot {
  /** `ownText` is an element's text without that of its children. */
  kind: 'text' | 'ownText' | 'link' | 'image';
  /** What stands there, row by row. */
  nodes: AnyNode[][];
  /** The heading or the label that the page gives it. */
  label?: string;
  /** Queries to try before those that its own names give. */
  queries?: string[];
  /** The way to it from the row, child by child. */
  path: string;
  isColumn?: boolean;
}

/** `inText` is for the inside of what has been read whole: only named parts, links and images are taken from it. */
interface Place {
  nodes: Element[][];
  path: string;
  label?: string;
  queries?: string[];
  inText?: boolean;
}

const MAX_DEPTH = 40;
const MAX_LABEL = 40;
/** More siblings of a kind than this are a list, whatever they hold. */
const MAX_POSITIONS = 30;
const EMPHASIS = /^(b|i|u|em|strong|sup|sub|code|abbr|span|a|small|font)$/;
const PLURAL = /\b(tag|chip|badge|category|genre|keyword|topic|skill|author)s?\b/;

const isEmphasis = (element: Element): boolean =>
  element.name === 'mark' ||
  /highlight/.test(namesOf(element)) ||
  (EMPHASIS.test(element.name) && !element.attribs.class && !element.attribs.itemprop);
const isBlank = (node: AnyNode): boolean => !(isText(node) || isElement(node)) || /^[\s:]*$/.test(textOf(node));
export const isLink = ({ name, attribs: { href = '' } }: Element): boolean =>
  name === 'a' && !/^\s*(#?$|javascript:)/i.test(href);

function isLabel(node: AnyNode): boolean {
  if (!isElement(node)) return false;
  const text = textOf(node);
  if (!/\p{L}/u.test(text) || text.length > MAX_LABEL) return false;
  const isBold = /^(b|strong)$/.test(node.name) && node.next !== null && /^:/.test(textOf(node.next));
  return /^(dt|th)$/.test(node.name) || /[:：]$/.test(text) || isBold || /\b(label|key|term)$/.test(namesOf(node));
}

/** The one node that stands between a label and the next. */
function valueAfter(label: Element): AnyNode | undefined {
  const nodes: AnyNode[] = [];
  for (let at = label.next; at && !isLabel(at) && !(isElement(at) && at.name === 'br'); at = at.next) {
    if (!isBlank(at)) nodes.push(at);
  }
  return nodes.length === 1 || label.name === 'dt' ? nodes[0] : undefined;
}

/** Values that stand after a label. They are found by it, since a row may lack some. */
function labelled(rows: Element[][], isPage: boolean, skip: Set<AnyNode>): Slot[] {
  const pairs = rows.flatMap((parts, row) =>
    parts
      .flatMap((part) => findAll(part, isLabel))
      .map((label) => ({ row, label, value: valueAfter(label) }))
      .filter(({ label, value }) => value && !skip.has(label)),
  );
  return [...groupBy(pairs, ({ label }) => textOf(label))].flatMap(([text, all]): Slot | [] => {
    const { label, value } = all[0] as { label: Element; value: AnyNode };
    const isSure = /^(dt|th)$/.test(label.name) || /:$/.test(text);
    // The names of a list of terms are values, and so is a badge that is called a label.
    if (all.length < (isSure ? (isPage ? 1 : 2) : 0.8 * rows.length) || text.includes('"')) return [];
    if (new Set(all.map(({ row }) => row)).size < all.length) return [];
    for (const pair of all) skip.add(pair.label).add(pair.value as AnyNode);
    const path = `.//${tagOf(label)}[normalize-space()="${text}"]/following-sibling::${isText(value) ? 'text()' : '*'}[1]`;
    const queries = isElement(value)
      ? [`${tagOf(label)}:contains(${cssString(text)}) + ${tagOf(value)}`, path]
      : [path];
    const byRow = groupBy(all, ({ row }) => row);
    const nodes = rows.map((_parts, row) => (byRow.get(row) ?? []).map((pair) => pair.value as AnyNode));
    return { kind: 'text', nodes, label: text.replace(/\s*[:：]$/, ''), queries, path };
  });
}

/** The places of the children: by tag and class, and by position where each position holds another thing. */
function placesIn({ nodes, path, inText }: Place, skip: Set<AnyNode>): Place[] {
  const children = nodes.map((parents) => parents.flatMap(partsOf).filter((part) => !skip.has(part)));
  const inRows = new Map(tally(children.flatMap((row) => [...new Set(row.flatMap(classesOf))])));
  const inAll = new Map(tally(children.flat().flatMap(classesOf)));
  // The class that most rows have and, among those, the fewest siblings share. `in-stock` is a value, and no kind.
  const keyOf = (element: Element): string => {
    const names = classesOf(element).filter((name) => !isPassing(name));
    const [name = ''] = names.sort(
      (a, b) => (inRows.get(b) ?? 0) - (inRows.get(a) ?? 0) || (inAll.get(a) ?? 0) - (inAll.get(b) ?? 0),
    );
    return `${element.name} ${element.attribs.itemprop ?? (nodes.length > 3 && inRows.get(name) === 1 ? '' : name)}`;
  };
  const keyed = children.map((row) => groupBy(row, keyOf));
  return [...new Set(keyed.flatMap((row) => [...row.keys()]))].flatMap((key): Place[] => {
    const found = keyed.map((row) => row.get(key) ?? []);
    const first = found.flat()[0] as Element;
    const counts = new Set(found.map(({ length }) => length).filter(Boolean));
    const most = Math.max(...counts);
    const step = (members: Element[]): string => {
      const siblings = (one: Element): Element[] =>
        (one.parent?.children ?? []).filter(isElement).filter(({ name }) => name === one.name);
      const tag = tagOf(first);
      if (members.every((one) => siblings(one).length === 1)) return tag;
      const mark = marksOf(first).find(({ css }) =>
        members.every(
          (one) => siblings(one).filter((other) => marksOf(other).some((its) => its.css === css)).length === 1,
        ),
      );
      const [[position] = [1]] = tally(members.map((one) => siblings(one).indexOf(one) + 1));
      return mark?.css ?? `${tag}:nth-of-type(${position})`;
    };
    const kind = `${path} > ${marksOf(first)[0]?.css ?? tagOf(first)}`;
    // Where some rows lack one of them, a position says nothing. What each holds may.
    const inner = (one: Element): string => partsOf(one).slice(0, 1).map(tagOf).join('');
    if (counts.size > 1 && found.every((row) => new Set(row.map(inner)).size === row.length)) {
      return [...new Set(found.flat().map(inner))].map((tag) => ({
        nodes: found.map((row) => row.filter((one) => inner(one) === tag)),
        path: kind + (tag ? `:has(${tag})` : ':not(:has(*))'),
        inText,
      }));
    }
    const isLeaf = found.flat().every((one) => partsOf(one).length <= 1);
    const isMany =
      nodes.some(({ length }) => length > 1) ||
      most > MAX_POSITIONS ||
      (most > 1 &&
        isLeaf &&
        (counts.size > 1 || (/^(li|p)$/.test(first.name) && nodes.length < 4) || PLURAL.test(namesOf(first))));
    if (isMany) return [{ nodes: found, path: kind, inText }];
    return Array.from({ length: most }, (_, at) => {
      const one = found.map((row) => row.slice(at, at + 1));
      return { nodes: one, path: `${path} > ${step(one.flat())}`, inText };
    });
  });
}

function slotsAt(place: Place, skip: Set<AnyNode>, depth = 0): Slot[] {
  const { nodes, inText, label, queries } = place;
  const all = nodes.flat();
  const [first] = all;
  if (!first || depth > MAX_DEPTH) return [];
  const slot = (kind: Slot['kind']): Slot => ({ kind, nodes, path: place.path.trim(), label, queries });
  if (first.name === 'img') return [slot('image')];
  const slots = all.some(isLink) ? [slot('link')] : [];
  if (first.attribs.itemprop && first.attribs.content) return [...slots, slot('text')];

  const hasText = (element: Element): boolean => ownTexts(element).some((text) => !skip.has(text));
  const worded = (element: Element): Element[] => partsOf(element).filter(textOf);
  const isRunning = (one: Element): boolean =>
    hasText(one) && (ownTexts(one).length > 1 || worded(one).some(isEmphasis));
  const shown = all.filter(textOf);
  const holdsTaken = shown.some((one) => partsOf(one).some((part) => skip.has(part)));
  const isAmount = depth > 0 && shown.length > 0 && shown.every((one) => isPrice(priceText(one, textOf(one))));
  const isWhole =
    (isAmount && (all.some(hasText) || all.some((one) => worded(one).length > 1))) ||
    (!holdsTaken &&
      (all.some(isRunning) ||
        (/^h\d$/.test(first.name) &&
          !first.children.some((one) => isElement(one) && one.attribs.title) &&
          all.every((one) => worded(one).every(isEmphasis))))) ||
    (all.some(hasText) && all.every((one) => worded(one).length === 0)) ||
    (shown.length > 0 && all.some(({ attribs }) => 'datetime' in attribs));
  const isWanted = !inText || 'datetime' in first.attribs || (marksOf(first).length > 0 && !isEmphasis(first));
  if (isWanted && (isWhole || all.some(hasText))) slots.push(slot(isWhole ? 'text' : 'ownText'));
  if (isWhole && isAmount) return slots;
  const inner = placesIn({ ...place, inText: inText || isWhole }, skip);
  return [...slots, ...inner.flatMap((one) => slotsAt(one, skip, depth + 1))];
}

/**
 * The slots of records, each a row and the siblings that belong to it. `skip` is left out. With `isPage`, each record is
 * a page of its own.
 */
export function slotsOf(records: Element[][], { isPage = false, skip = new Set<AnyNode>() } = {}): Slot[] {
  const byLabel = labelled(records, isPage, skip);
  let path = '';
  const rest = (records[0] ?? []).flatMap((part, at) => {
    if (at > 0) path += ` + ${tagOf(part)}`;
    return slotsAt({ nodes: records.map((parts) => parts.slice(at, at + 1)), path }, skip);
  });
  return [...rest, ...byLabel, ...byLabel.flatMap(mediaIn)];
}

/** The first link and image in a cell or in a labelled value. */
export function mediaIn({ nodes, label, queries = [], path }: Slot): Slot[] {
  const kinds = [
    ['link', 'a', isLink],
    ['image', 'img', ({ name }: Element) => name === 'img'],
  ] as const;
  return kinds.flatMap(([kind, tag, test]) => {
    const isOwn = nodes.flat().some((node) => isElement(node) && test(node));
    const found = isOwn ? nodes : nodes.map((row) => row.flatMap((node) => findAll(node, test)).slice(0, 1));
    const inside = (query: string): string => (isOwn ? query : `${query}${query.startsWith('.//') ? '//' : ' '}${tag}`);
    return found.flat().length > 0
      ? { kind, nodes: found, label, queries: queries.map(inside), path: inside(path) }
      : [];
  });
}
