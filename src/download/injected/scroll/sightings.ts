// What can be told of the rows that are drawn at one moment.
import { isDisplayed, shadowRootOf } from '../dom.js';
import { LOADING_TEXT } from '../settle/looks.js';
import { rectOf } from './track.js';

/** The ids of records, and then the indexes that lists count their rows by. */
const IDS = ['row-id', 'data-row-id', 'data-rowid', 'data-row-key', 'data-id', 'data-key', 'data-uid'];
const INDEXES = ['aria-rowindex', 'aria-posinset', 'row-index', 'data-index', 'data-rowindex', 'data-row-index'];

export interface Place {
  top: number;
  left: number;
}

export interface Sighting extends Place {
  element: Element;
  /** The element, and those in which a grid draws the row's pinned columns. */
  parts: Element[];
  height: number;
  width: number;
  /** Its text and link. Two rows may be alike in it. */
  look: string;
  /** It is empty, or says that it is loading. */
  blank: boolean;
  /** The words of its look that no other row has, in order. */
  words: string[];
  /** Its key, id or index. */
  name?: string;
  sticky: boolean;
}

/** What names the rows: the spider's key, a record's id, an index, or the `id` attribute, which may be anything. */
export type Naming = 'key' | 'id' | 'index' | 'element';

function textOf(node: Node): string {
  const walker = document.createTreeWalker(node, NodeFilter.SHOW_TEXT | NodeFilter.SHOW_ELEMENT);
  let text = '';
  for (let at: Node | null = node; at; at = walker.nextNode()) {
    const root = shadowRootOf(at as Element);
    const own = root ? textOf(root) : at.nodeValue?.trim();
    if (own && at.parentElement?.localName !== 'style') text += text ? ` ${own}` : own;
  }
  return text;
}

function linkOf(element: Element, selector: string): string {
  const link = element.matches(selector) ? element : element.querySelector(selector);
  return link?.getAttribute('href') ?? link?.getAttribute('src') ?? '';
}

export function lookOf(element: Element): { look: string; blank: boolean } {
  const text = textOf(element);
  const look = `${text} ${linkOf(element, text ? '[href]' : '[href],[src]')}`.trim();
  return { look, blank: !/[\p{L}\p{N}]/u.test(look) || LOADING_TEXT.test(text) };
}

export const wordsOf = (look: string): string[] => look.split(/\s+/);

/** A text without its figures, which may tick. */
export const withoutFigures = (text: string): string => text.replace(/[-+−]?\d[\d.,:]*/g, '0');

/** An attribute of the row or of a part of it, or the text of the part that a selector matches. */
function keyOf(row: Element, key: string): string | undefined {
  const [, selector = key, attribute] = /^(.*?)(?:::attr\((.+)\)|::text)?$/.exec(key) ?? [];
  const find = (css: string): Element | null => (!css || row.matches(css) ? row : row.querySelector(css));
  if (attribute) return find(selector)?.getAttribute(attribute) ?? undefined;
  const name = /^\[?([\w-]+)\]?$/.exec(key)?.[1];
  if (name && row.hasAttribute(name)) return row.getAttribute(name) ?? undefined;
  const part = key === `[${name}]` ? null : row.querySelector(selector);
  if (part) return textOf(part) || linkOf(part, '[href],[src]');
  return (name && find(`[${name}]`)?.getAttribute(name)) ?? undefined;
}

/** Gives each row its name, by `key` or by the first attribute in which they all differ. */
export function nameRows(seen: Sighting[], key?: string): Naming | undefined {
  if (key) {
    for (const one of seen) one.name = one.parts.map((part) => keyOf(part, key)).find(Boolean);
    return 'key';
  }
  for (const attribute of [...IDS, ...INDEXES, 'id']) {
    const having = seen.filter(({ element }) => element.getAttribute(attribute));
    const names = new Set(having.map(({ element }) => element.getAttribute(attribute)));
    if (names.size < having.length || 2 * having.length <= seen.filter(({ blank }) => !blank).length) continue;
    for (const one of having) one.name = `${attribute}=${one.element.getAttribute(attribute)}`;
    return IDS.includes(attribute) ? 'id' : INDEXES.includes(attribute) ? 'index' : 'element';
  }
  return undefined;
}

/** Lists hide their spare nodes, or park them far outside. */
function isDrawn(element: Element, { display, transform }: CSSStyleDeclaration): boolean {
  if (display === 'contents') return rectOf(element).height > 0;
  return isDisplayed(element) && !transform.includes('-9999');
}

/** The rows in the order in which they are shown, each with its place from `origin`. */
export function sight(elements: Element[], origin: { x: number; y: number }): Sighting[] {
  const seen: Sighting[] = [];
  const lines = new Map<string, Sighting>();
  for (const element of elements) {
    const style = getComputedStyle(element);
    if (!isDrawn(element, style)) continue;
    const { x, y, height, width } = rectOf(element);
    const [top, left] = [Math.round(y - origin.y), Math.round(x - origin.x)];
    const { look, blank } = lookOf(element);
    const line = element.ariaRowIndex && element.matches('tr,[role=row]') ? `${element.ariaRowIndex} ${top}` : '';
    const whole = lines.get(line);
    if (whole) {
      whole.parts.push(element);
      Object.assign(whole, { look: `${whole.look} ${look}`, blank: whole.blank && blank });
    } else if (height > 0 || !blank) {
      const sticky = style.position === 'sticky';
      const one = { element, parts: [element], top, left, height, width, look, blank, words: [], sticky };
      seen.push(one);
      if (line) lines.set(line, one);
    }
  }

  const filled = seen.filter(({ blank }) => !blank);
  const owners = new Map<string, Sighting | undefined>();
  for (const one of filled) {
    for (const word of new Set(wordsOf(one.look))) owners.set(word, owners.has(word) ? undefined : one);
  }
  if (filled.length > 1) for (const [word, owner] of owners) owner?.words.push(word);
  return seen.sort((a, b) => a.top - b.top || a.left - b.left);
}
