import type { AnyNode, Element, Text } from 'domhandler';
import { childrenOf, closest, isElement, isText, readableText } from './nodes.js';

const STRUCK_CLASS =
  /line-?through|strike(?!r)|crossed|(old|was|compare([_-]at)?)[_-]*price|price[_-]*(old|was|compare)(?![a-z])/i;

const isStruck = ({ name, attribs }: Element): boolean =>
  /^(del|s|strike)$/.test(name) ||
  /line-through/i.test(attribs.style ?? '') ||
  attribs['data-a-strike'] === 'true' ||
  // `has-old-price` is said of the box around both prices.
  (attribs.class ?? '')
    .split(/\s+/)
    .some((one) => STRUCK_CLASS.test(one) && !/(^|[_-])(has|with|no|show)[_-]|:/.test(one));

/** Whether it is struck out, or all its text is. */
export function isStruckOut(node: AnyNode): boolean {
  if ((isElement(node) && isStruck(node)) || closest(node, isStruck)) return true;
  return (
    isElement(node) &&
    /^(was|statt|rrp|uvp)?\W*$/i.test(readableText(node, false, isStruck)) &&
    readableText(node) !== ''
  );
}

function piecesOf(node: AnyNode, omit: (element: Element) => boolean): Text[] {
  if (isText(node)) return node.data.trim() ? [node] : [];
  return childrenOf(node).flatMap((child) => (isElement(child) && omit(child) ? [] : piecesOf(child, omit)));
}

/** Puts back the mark that `$12<sup>99</sup>` leaves out. `pieces` are the text nodes that `text` was made of. */
function withCentsMarked(text: string, pieces: readonly Text[]): string {
  let marked = text;
  for (const [at, piece] of pieces.entries()) {
    const [, cents, sign] = /^\s*(\d\d)\s*(\p{Sc}|zł|kr|Kč|lei)?\.?\s*$/u.exec(piece.data) ?? [];
    const before = pieces[at - 1]?.data.trim().slice(-40) ?? '';
    const [, whole, given] = (cents && /(?<![\d.,])(\d+(?:[.,]\d{3})*)([.,]?)$/.exec(before)) || [];
    if (!whole) continue;
    const { name, attribs } = piece.parent as Element;
    const next = pieces[at + 1]?.data.trim();
    // After a space, two digits may be something else: "$12 <b>20</b> sold".
    const isCents =
      given ||
      name === 'sup' ||
      /cents|decimal|fraction/i.test(attribs.class ?? '') ||
      (!/\p{L}{3}/u.test(before) &&
        (sign || (next ? /^(\p{Sc}|zł|kr\.?|Kč|lei|[A-Z]{3})$/u.test(next) : name === 'span')));
    const written = new RegExp(
      `(?<![\\d.,])${(whole + given).replaceAll('.', '\\.')}${isCents ? ' ?' : ''}${cents}(?![\\d%]|[.,]\\d)`,
    );
    marked = marked.replace(written, whole + (given || (whole.includes('.') ? ',' : '.')) + cents);
  }
  return marked;
}

/** The text to read a price from. `text` is the node's, or what earlier cleaners have made of that. */
export function priceText(node: AnyNode, text: string): string {
  const omit = text === readableText(node) && !isStruckOut(node) ? isStruck : undefined;
  const shown = omit ? readableText(node, false, omit) : text;
  return withCentsMarked(shown, piecesOf(node, omit ?? (() => false)).slice(0, 200));
}
