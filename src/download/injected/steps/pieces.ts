import type { Piece } from '../../../page-actions/context.js';
import { OVERLAY, shadowRootOf } from '../dom.js';
import { CELL } from '../scroll/cells.js';

const MAX_PIECES = 100_000;
const MAX_TEXT = 2000;
const UNSHOWN = `script, style, noscript, template, [${OVERLAY}]`;

export function mix(hash: number, text: string): number {
  let mixed = hash;
  for (let at = 0; at < text.length; at++) mixed = Math.imul(mixed ^ text.charCodeAt(at), 0x01000193);
  return Math.imul(mixed ^ (mixed >>> 15), 0x85ebca6b);
}

/** What an element shows, or leads to, beside its text. */
function sourceOf(element: Element): string | undefined {
  if (element.matches('input:not([type=hidden], [type=password]), textarea'))
    return (element as HTMLInputElement).value;
  const background = (element as HTMLElement).style?.backgroundImage;
  const source = element.getAttribute('href') ?? element.getAttribute('src') ?? background;
  return source && source.length > MAX_TEXT ? String(mix(0, source)) : source;
}

/** What the document shows, with no class or style: those change with the focus and the pointer. */
export function pieces(): Piece[] {
  const found: Piece[] = [];
  const pending: [Node, number, number, boolean][] = document.body ? [[document.body, 0, 0, false]] : [];
  for (let next = pending.pop(); next && found.length < MAX_PIECES; next = pending.pop()) {
    const [node, place, column, isInCell] = next;
    if (node.nodeType === Node.TEXT_NODE) {
      const text = node.nodeValue?.trim();
      if (text) found.push([place, column, text.slice(0, MAX_TEXT), isInCell]);
    }
    if (!(node instanceof Element) || node.matches(UNSHOWN)) continue;
    // An element with `display: contents` has no box, and its children do.
    if (node.checkVisibility?.() === false && getComputedStyle(node).display !== 'contents') continue;
    const source = sourceOf(node);
    if (source) found.push([place, column, source, isInCell]);
    const children = [...(shadowRootOf(node)?.childNodes ?? []), ...node.childNodes];
    for (let at = children.length - 1; at >= 0; at--) {
      const child = children[at] as Node;
      const isCell = child instanceof Element && child.matches(CELL);
      const name = isCell ? `cell ${at}` : child.nodeName;
      pending.push([child, mix(place, `${at}`), mix(column, name), isInCell || isCell]);
    }
  }
  return found;
}
