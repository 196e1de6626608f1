// Makes fields of slots: each with a query, a cleaner and a name.
import type { AnyNode, Element } from 'domhandler';
import { imageSources } from '../../select/images/sources.js';
import { isElement, readableText } from '../../select/nodes.js';
import { priceText } from '../../select/price-markup.js';
import { type Cleaner, type FieldPlan, hasValue, readerOf } from '../plan.js';
import { wordsOf } from './classes.js';
import { cleanerFor } from './cleaners.js';
import { camelCase, classNamer, freeName, keyOf } from './names.js';
import { slotQuery } from './selectors.js';
import { isLink, type Slot } from './slots.js';
import { lineOf, ownTexts, pageOf, sum, textOf, within } from './tree.js';

const MAX_FIELDS = 200;
const INLINE_LABEL = /^(\p{L}[\p{L} .#]{0,30}):\s/u;
const AFTER_LABEL = /^[^:]*:\s*(.*)/;

/** A field, with what it gives in each row. */
export interface FoundField extends FieldPlan {
  slot: Slot;
  values: unknown[];
  isNamed: boolean;
}

/** Whether they are the words of a button, or of links that each lead elsewhere, as "Read more" does. */
function areCaptions(nodes: AnyNode[]): boolean {
  const isControl = ({ name, attribs }: Element): boolean =>
    /^(a|button|label)$/.test(name) || attribs.role === 'button';
  // A control that holds more than the words is the card itself.
  const controls = nodes.map((node) =>
    lineOf(node).find((one) => isControl(one) && textOf(one).length <= textOf(node).length + 2),
  );
  const isOneLink = controls.every((one) => one && isLink(one) && one.attribs.href === controls[0]?.attribs.href);
  return !isOneLink && controls.every((one) => one && /\p{L}/u.test(textOf(one)));
}

const isInHeading = (node: AnyNode): boolean =>
  lineOf(node)
    .slice(0, 4)
    .some(({ name }) => /^h\d$/.test(name));

/** A lazy image has its address in another attribute until it is seen. */
function imageQueries(query: string, images: Element[]): string[] {
  const lazy = images.flatMap((image) => {
    const sources = imageSources(image).map(({ href }) => href);
    return Object.keys(image.attribs).filter(
      (name) => /^data-[\w-]+$/.test(name) && sources.includes(image.attribs[name] ?? ''),
    );
  });
  return query.startsWith('.//') ? [query] : [...[...new Set(lazy)].map((name) => `${query}::attr(${name})`), query];
}

/** Whether some end in an ellipsis, and have the whole of their text as their `title`. */
function isCutShort(elements: Element[]): boolean {
  const startOf = (element: Element): string => textOf(element).replace(/\s*(…|\.\.\.)$/, '');
  return (
    elements.some((one) => startOf(one) !== textOf(one)) &&
    elements.every((one) => one.attribs.title?.startsWith(startOf(one)))
  );
}

function readingOf(
  slot: Slot,
  query: string,
  nodes: AnyNode[],
  name?: string,
): Omit<FieldPlan, 'name'> & { label?: string } {
  const elements = nodes.filter(isElement);
  if (slot.kind === 'link') return { queries: [query], cleaners: [['url']] };
  if (slot.kind === 'image') return { queries: imageQueries(query, elements), cleaners: [['url']] };
  if (slot.kind === 'text' && isCutShort(elements)) return { queries: [`${query}::attr(title)`, query], cleaners: [] };
  const isOwn = slot.kind === 'ownText';
  const hasContent =
    elements.length > 0 &&
    elements.every((one) => one.attribs.content && (!textOf(one) || one.attribs.itemprop !== 'price'));
  let texts = nodes.map((node) => {
    if (!isElement(node)) return textOf(node);
    return hasContent
      ? (node.attribs.content ?? '')
      : isOwn
        ? ownTexts(node).map(textOf).join(' ')
        : readableText(node);
  });
  const cleaners: Cleaner[] = isOwn && !slot.nodes.some(({ length }) => length > 1) ? [['join']] : [];
  const labels = new Set(texts.filter(Boolean).map((text) => INLINE_LABEL.exec(text)?.[1]));
  const [label] = labels.size === 1 && !slot.isColumn && !nodes.some(isInHeading) ? labels : [];
  if (label || (slot.label && texts.every((text) => text.startsWith(':')))) {
    cleaners.push(['re', AFTER_LABEL]);
    texts = texts.map((text) => AFTER_LABEL.exec(text)?.[1] ?? '');
  }
  const paid = texts.map((text, at) => priceText(nodes[at] as AnyNode, text));
  const asPrice = cleanerFor(paid, nodes, label ?? name);
  const cleaner = asPrice?.[0] === 'price' ? asPrice : cleanerFor(texts, nodes);
  const suffix = hasContent ? '::attr(content)' : isOwn ? '::text' : '';
  return { queries: [query + suffix], cleaners: cleaner ? [...cleaners, cleaner] : cleaners, label };
}

/** The field that stands for the record: in a heading, or else in a link, or else the first with words. */
function titleOf(fields: FoundField[], rows: Element[]): FoundField | undefined {
  const texts = fields.filter(
    ({ slot, values }) =>
      /text/i.test(slot.kind) &&
      values.filter((value) => typeof value === 'string' && /\p{L}/u.test(value)).length > rows.length / 2,
  );
  const nodeOf = ({ slot }: FoundField): AnyNode => slot.nodes.flat()[0] as AnyNode;
  const varied = texts.filter(({ values }) => new Set(values).size > values.length / 2);
  return (
    varied.find((one) => isInHeading(nodeOf(one))) ??
    varied.find((one) => lineOf(nodeOf(one)).some(({ name }) => name === 'a')) ??
    varied[0]
  );
}

/** The link to the record's own page: the one on its title, or else the one that differs most from row to row. */
function mainLink(fields: FoundField[], title?: FoundField): FoundField | undefined {
  const isOnTitle = ({ slot }: FoundField): boolean =>
    slot.nodes.some(([link], at) => {
      const [text] = title?.slot.nodes[at] ?? [];
      return link && text && (lineOf(text).includes(link as Element) || lineOf(link).includes(text as Element));
    });
  const merit = (one: FoundField): number => new Set(one.values.filter(Boolean)).size * (isOnTitle(one) ? 2 : 1);
  return fields
    .filter(({ slot, cleaners }) => slot.kind === 'link' && cleaners.length === 1)
    .sort((a, b) => merit(b) - merit(a))[0];
}

function nameAll(fields: FoundField[], rows: Element[], keys: Map<string, string>[]): void {
  const [ofPage = new Map(), ofApi = new Map()] = keys;
  const title = titleOf(fields, rows);
  const link = mainLink(fields, title);
  const taken = new Set(link ? ['url'] : []);
  const named = new Map<FoundField, string>();
  const nameOf = (one: FoundField): string => {
    const { slot, cleaners, name } = one;
    const values = one.values.filter(hasValue).flat();
    const node = slot.nodes.flat()[0] as AnyNode;
    const label = slot.isColumn ? slot.label : slot.label && camelCase(wordsOf(slot.label));
    const property = isElement(node) ? node.attribs.itemprop?.split(/\s/)[0] : undefined;
    if (slot.kind === 'image') return 'image';
    if (slot.kind === 'link') {
      const owner = [...named].find(([other]) => textOf(other.slot.nodes.flat()[0] as AnyNode) === textOf(node))?.[1];
      return camelCase([...wordsOf(label ?? owner ?? name), 'url'].slice(-3)).replace(/^url$/, 'link');
    }
    const byCleaner = cleaners.find(([kind]) => kind === 'price' || kind === 'date')?.[0];
    const isLong = sum(values.map((value) => String(value).length)) > 60 * values.length;
    const byRole = one === title ? 'title' : (byCleaner ?? (isLong ? 'description' : 'text'));
    return (
      (slot.isColumn && label) || property || label || keyOf(values, ofPage) || name || keyOf(values, ofApi) || byRole
    );
  };
  // A link is named after its text.
  for (const one of [...fields].sort((a, b) => Number(a.slot.kind === 'link') - Number(b.slot.kind === 'link'))) {
    named.set(one, one === link ? 'url' : freeName(nameOf(one), taken));
  }
  for (const [one, name] of named) one.name = name;
}

const spelt = (values: unknown[]): string[] => values.map((value) => (hasValue(value) ? JSON.stringify(value) : ''));

export const isConstant = ({ values }: FoundField): boolean =>
  values.filter(hasValue).length > 1 && new Set(spelt(values).filter(Boolean)).size === 1;

/** "Add to cart" and "Price:" say nothing of a record. "In stock" may, on a later page, though all rows here have it. */
function isWorthKeeping(field: FoundField, kept: FoundField[]): boolean {
  const { slot, values } = field;
  if (slot.isColumn && slot.label !== undefined) return true;
  const own = spelt(values);
  const repeats = (other: FoundField): boolean =>
    spelt(other.values).every((value, at) => !own[at] || own[at] === value);
  if (!own.some(Boolean) || (!slot.label && !isConstant(field) && kept.some(repeats))) return false;
  if (!isConstant(field)) return true;
  return (
    /^(text|image)$/.test(slot.kind) &&
    !areCaptions(slot.nodes.flat()) &&
    !slot.isColumn &&
    !own.some((value) => value.endsWith(':"'))
  );
}

/** `keys` name values: first by the page's JSON-LD, and then by the JSON that it fetched. */
export function fieldsOf(rows: Element[], slots: Slot[], keys: Map<string, string>[] = []): FoundField[] {
  const byClass = classNamer(pageOf(rows[0] as Element));
  const covered = { link: new Set<AnyNode>(), other: new Set<AnyNode>() };
  const filled = ({ nodes }: Slot): number => nodes.filter(({ length }) => length > 0).length;
  const fields: FoundField[] = [];
  // The usual layout first, since its queries may cover the rarer ones.
  for (const given of [...slots].sort((a, b) => filled(b) - filled(a)).slice(0, MAX_FIELDS)) {
    const seen = given.kind === 'link' ? covered.link : covered.other;
    if (given.nodes.flat().every((node) => seen.has(node))) continue;
    const { query, nodes, isNamed } = slotQuery(rows, given);
    for (const node of nodes.flat()) seen.add(node);
    const at = given.nodes.findIndex(({ length }) => length > 0);
    const [node, row] = [given.nodes[at]?.[0] as AnyNode, rows[at] as Element];
    const isMany = given.nodes.some(({ length }) => length > 1);
    const name = (isMany ? byClass(node.parent as Element, row) : undefined) ?? byClass(node, row) ?? '';
    const { queries, cleaners, label = given.label } = readingOf(given, query, nodes.flat(), given.label ?? name);
    if (isMany) cleaners.push([(node as Element).name === 'p' && cleaners.length === 0 ? 'join' : 'all']);
    const reader = readerOf({ queries, cleaners });
    const values = rows.map((one) => reader.read(within(one)));
    const field = { name, queries, cleaners, values, isNamed, slot: { ...given, label } };
    if (isWorthKeeping(field, fields)) fields.push(field);
  }
  const place = ({ slot }: FoundField): number =>
    slots.findIndex(({ nodes, kind }) => nodes === slot.nodes && kind === slot.kind);
  // Links and images follow the text.
  const rank = ({ slot }: FoundField): number => ['link', 'image'].indexOf(slot.kind);
  fields.sort((a, b) => rank(a) - rank(b) || place(a) - place(b));
  nameAll(fields, rows, keys);
  return fields;
}
