// Writes the selectors that a person would: by names where there are some, and by position last.
import type { AnyNode, Element } from 'domhandler';
import { selectCss } from '../../select/css.js';
import { findAll, isElement } from '../../select/nodes.js';
import type { Page } from '../../select/page.js';
import { classesOf, cssString, idOf, marksOf, roleOf, stylesOf, tagOf } from './classes.js';
import type { Slot } from './slots.js';
import { ancestorsOf, commonAncestor, holds, pageOf, partsOf, textOf, within } from './tree.js';

const MAX_SCOPES = 24;
const LANDMARK =
  /^(main|article|section|nav|table|tbody|ul|ol|dl|h\d|header|footer|figure|figcaption|address|time|.+-.+)$/;

const marks = (element: Element): string[] => marksOf(element).map(({ css }) => css);
const landmark = (element: Element): string[] => (LANDMARK.test(element.name) ? [tagOf(element)] : []);
export const selectAll = (page: Page, css: string): Element[] => selectCss(css, page.root, false) as Element[];

/** Selectors for what holds an element, the nearest first. */
export function scopesOf(around: readonly Element[]): string[] {
  const labels = ({ attribs: { 'aria-label': label } }: Element): string[] =>
    label && /^\D{1,40}$/.test(label) ? [`[aria-label=${cssString(label)}]`] : [];
  const named = around.flatMap((one) => [...idOf(one), ...marks(one).slice(0, 3), ...labels(one), ...roleOf(one)]);
  return [...new Set([...named.slice(0, MAX_SCOPES), ...around.flatMap(landmark)])];
}

/** The way down to an element from the nearest that has a name of its own. */
export function pathTo(page: Page, element: Element): string {
  const own = [...idOf(element), ...marks(element), ...landmark(element), ...stylesOf(element)];
  const name = own.find((css) => selectAll(page, css).length === 1);
  const [parent] = ancestorsOf(element);
  if (name || !parent || element.name === 'body') return name ?? tagOf(element);
  const siblings = parent.children.filter(isElement).filter((one) => one.name === element.name);
  const place = siblings.length > 1 ? `:nth-of-type(${siblings.indexOf(element) + 1})` : '';
  return `${pathTo(page, parent)} > ${tagOf(element)}${place}`;
}

function* rowSelectors(page: Page, rows: Element[], wrong: (css: string) => Element[] | undefined): Iterable<string> {
  const [first] = rows as [Element];
  const [parent = first] = ancestorsOf(first);
  const top = commonAncestor(rows.map((row) => row.parent as Element)) ?? parent;
  const tag = tagOf(first);
  const fits = (css: string): boolean => wrong(css) !== undefined;
  const data = Object.keys(first.attribs).filter((name) => /^data-[a-z-]*(id|key|index|sku)$/.test(name));
  const named = [...marks(first), ...roleOf(first)].filter(fits);
  const plain = [...data.map((name) => `${tag}[${name}]`), tag].filter(fits);
  const scopes = scopesOf([top, ...ancestorsOf(top)]);
  const between = ancestorsOf(first)
    .slice(0, ancestorsOf(first).indexOf(top) + 1)
    .reverse()
    .slice(1)
    .map(tagOf);
  const parents = [...marks(parent), tagOf(parent)];

  const scoped = [
    ...named,
    ...scopes.flatMap((scope) => named.map((own) => `${scope} ${own}`)),
    // A bare tag would also match what a later page has inside its rows.
    ...(tag === 'tr'
      ? [...scopes, 'table'].map((scope) => (scope === 'tbody' ? 'tbody > tr' : `${scope} tbody > tr`))
      : []),
    ...plain.flatMap((own) => [...idOf(parent), ...marks(parent), ...roleOf(parent)].map((name) => `${name} > ${own}`)),
    ...scopes.flatMap((scope) =>
      plain.flatMap((own) => [`${scope} > ${own}`, ...parents.map((name) => `${scope} ${name} > ${own}`)]),
    ),
    ...plain.filter((own) => own !== tag || tag === 'article'),
    ...stylesOf(first),
  ];
  const byPath = [pathTo(page, top), ...between, named[0] ?? tag].join(' > ');
  yield* scoped;
  yield byPath;
  // What else matches, such as a heading row or an advertisement, is told apart by its class or by what it lacks.
  const inside = findAll(first, () => true).slice(0, 40);
  const contents = [
    ...new Set([...inside.flatMap(marks).slice(0, 12), ...inside.flatMap(roleOf), ...inside.map(tagOf)]),
  ];
  const nearest = [...scoped, byPath].filter(fits).sort((a, b) => (wrong(a)?.length ?? 0) - (wrong(b)?.length ?? 0));
  for (const css of nearest.slice(0, 2)) {
    const strangers = (wrong(css) ?? [])
      .slice(0, 5)
      .flatMap(classesOf)
      .filter((name) => /^[a-z][a-z_-]*$/i.test(name));
    yield* [...new Set(strangers)].map((name) => `${css}:not(.${name})`);
    yield* [...contents, 'td:not([colspan])', 'td + td'].map((inner) => `${css}:has(${inner})`);
    yield `${css}:not(:has([colspan]))`;
    yield `${css}:not(:first-child)`;
  }
}

/** A selector for these rows and no others, bar empty ones. Failing that, the one with the fewest others. */
export function rowsSelector(rows: Element[]): string {
  const page = pageOf(rows[0] as Element);
  const wanted = new Set(rows);
  const tried = new Map<string, Element[] | undefined>();
  const wrong = (css: string): Element[] | undefined => {
    if (!tried.has(css)) {
      const found = selectAll(page, css);
      const others = found.filter((one) => !wanted.has(one));
      tried.set(
        css,
        found.length - others.length === rows.length
          ? others.filter((one) => textOf(one) || rows.some((row) => holds(row, one)))
          : undefined,
      );
    }
    return tried.get(css);
  };
  let best = { css: tagOf(rows[0] as Element), others: Number.POSITIVE_INFINITY };
  for (const css of rowSelectors(page, rows, wrong)) {
    const others = wrong(css)?.length ?? Number.POSITIVE_INFINITY;
    if (others === 0) return css;
    if (others < best.others) best = { css, others };
  }
  return best.css;
}

/** A query for a slot, and what it matches in each row. `isNamed` is false where it rests on position. */
export interface SlotQuery {
  query: string;
  nodes: AnyNode[][];
  isNamed: boolean;
}

/** The first query that gives the slot in each row. One by name may also find it in rows that lay it out otherwise. */
export function slotQuery(rows: Element[], slot: Slot): SlotQuery {
  const at = slot.nodes.findIndex(({ length }) => length > 0);
  const [row, node] = [rows[at] as Element, slot.nodes[at]?.[0] as AnyNode];
  const isMany = slot.nodes.some(({ length }) => length > 1);
  const shows = (one: AnyNode): boolean =>
    !/text/i.test(slot.kind) || textOf(one) !== '' || (isElement(one) && 'content' in one.attribs);
  const read = (query: string, scope: Element): AnyNode[] => {
    const from = within(scope);
    const found = ((query.startsWith('.//') ? from.xpath(query) : from.css(query)).matches as AnyNode[]).filter(shows);
    return isMany ? found : found.slice(0, 1);
  };
  const gives = (query: string, mayFindMore: boolean): boolean =>
    rows.every((scope, index) => {
      const wanted = (slot.nodes[index] ?? []).filter(shows);
      if (wanted.length === 0 && mayFindMore) return true;
      const found = read(query, scope);
      return found.length === wanted.length && found.every((one, place) => one === wanted[place]);
    });
  const result = (query: string, isNamed: boolean): SlotQuery => ({
    query,
    isNamed,
    nodes: rows.map((one) => read(query, one)),
  });

  const given = slot.queries?.find((query) => gives(query, false));
  if (given || !isElement(node) || slot.isColumn) return result(given ?? slot.path, true);
  if (node === row) return result(':scope', true);
  const tag = tagOf(node);
  const sibling = /^(\+ \S+ ?)+/.exec(slot.path)?.[0].trim();
  const line = ancestorsOf(node);
  const around = line.slice(
    0,
    line.findIndex((one) => one === row || one === row.parent),
  );
  const own = [...(row.name === 'body' ? idOf(node) : []), ...marks(node)];
  const scopes = row.name === 'body' ? scopesOf(around) : [...around.flatMap(marks), ...around.flatMap(landmark)];
  const inRecord = (query: string): string => (sibling ? `${sibling} ${query}` : query);
  // A name that a row has twice gives the wrong one where the first is missing.
  const isAlone = (query: string): boolean => isMany || rows.every((one) => within(one).css(query).length <= 1);
  const isTelling = !/^(div|span)$/.test(tag);
  const isOnlyChild = partsOf(node.parent as Element).length === 1 && textOf(node.parent as Element) === textOf(node);
  const named = [
    ...own,
    ...(/^(h\d|time)$/.test(tag) ? [tag] : []),
    ...(slot.kind === 'text' && isOnlyChild && !isMany && around[0] && !('datetime' in node.attribs)
      ? marks(around[0]).map((css) => `${css} > ${tag}`)
      : []),
    ...scopes.flatMap((scope) => [...own, ...(isTelling ? [tag] : [])].map((one) => `${scope} ${one}`)),
    ...(isTelling ? [tag] : []),
  ].map(inRecord);
  const byName =
    named.find((query) => isAlone(query) && gives(query, own.includes(query))) ??
    (/text/i.test(slot.kind) ? undefined : named.find((query) => gives(query, false)));
  if (byName) return result(byName, true);
  const steps = slot.path.split(/ ?> /).slice(1);
  const tails = steps.map((_step, from) => steps.slice(-from - 1).join(' > '));
  const others = [...stylesOf(node), ...scopes.map((scope) => `${scope} > ${steps.at(-1)}`), ...tails].map(inRecord);
  const plain =
    others.find((query) => isAlone(query) && gives(query, false)) ?? named.find((query) => gives(query, false));
  return result(plain ?? slot.path, false);
}
