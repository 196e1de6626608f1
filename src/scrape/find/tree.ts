import type { AnyNode, Element } from 'domhandler';
import { FatalError, redactUrl } from '../../core/errors.js';
import type { Response } from '../../core/response.js';
import { childrenOf, isElement, isText, readableText } from '../../select/nodes.js';
import type { Page } from '../../select/page.js';
import { Selection } from '../../select/selection.js';

const UNSEEN = /^(script|style|template|noscript|iframe|svg|link|br|hr|select|textarea|input|source)$/;
const pages = new WeakMap<AnyNode, Page>();
const texts = new WeakMap<AnyNode, string>();

export function textOf(node: AnyNode): string {
  const text = texts.get(node) ?? readableText(node);
  texts.set(node, text);
  return text;
}

/** The children that can show something. */
export const partsOf = (node: AnyNode): Element[] =>
  childrenOf(node).filter((child): child is Element => isElement(child) && !UNSEEN.test(child.name));

export const ownTexts = (element: Element): AnyNode[] =>
  element.children.filter((child) => isText(child) && /[\p{L}\p{N}\p{Sc}]/u.test(child.data));

/** The nearest first. */
export function ancestorsOf(node: AnyNode): Element[] {
  const found: Element[] = [];
  for (let at = node.parent; at && isElement(at); at = at.parent) found.push(at);
  return found;
}

export const holds = (outer: AnyNode, inner: AnyNode): boolean =>
  outer === inner || ancestorsOf(inner).includes(outer as Element);

/** The innermost element that is or holds each of them. */
export function commonAncestor(nodes: readonly AnyNode[]): Element | undefined {
  const [first] = nodes;
  const line = first ? [first, ...ancestorsOf(first)].filter(isElement) : [];
  return line.find((one) => nodes.every((node) => holds(one, node)));
}

export function nextElement(node: AnyNode): Element | undefined {
  for (let at = node.next; at; at = at.next) if (isElement(at)) return at;
  return undefined;
}

export function previousElement(node: AnyNode): Element | undefined {
  for (let at = node.prev; at; at = at.prev) if (isElement(at)) return at;
  return undefined;
}

/** The way into a response. */
export function bodyOf(response: Response): Element {
  const { page, matches } = response.css('body');
  if (!matches[0])
    throw new FatalError(`${redactUrl(response.url)} is not an HTML page. To see it: render-crawl fetch URL`);
  pages.set(page.root, page);
  return matches[0] as Element;
}

/** The page of a node that was reached through `bodyOf`. */
export const pageOf = (node: AnyNode): Page => (node.parent ? pageOf(node.parent) : (pages.get(node) as Page));
export const within = (node: AnyNode): Selection => new Selection(pageOf(node), [node]);
export const lineOf = (node: AnyNode): Element[] => [node, ...ancestorsOf(node)].filter(isElement);

export function groupBy<Value, Key>(values: Iterable<Value>, keyOf: (value: Value) => Key): Map<Key, Value[]> {
  const groups = new Map<Key, Value[]>();
  for (const value of values) {
    const key = keyOf(value);
    if (!groups.get(key)?.push(value)) groups.set(key, [value]);
  }
  return groups;
}

/** How often each value comes, the most frequent first. */
export const tally = <Value>(values: Iterable<Value>): [Value, number][] =>
  [...groupBy(values, (value) => value)]
    .map(([value, { length }]): [Value, number] => [value, length])
    .sort((a, b) => b[1] - a[1]);

export const sum = (numbers: readonly number[]): number => numbers.reduce((total, one) => total + one, 0);

/** Up to `count` of them, spread evenly. */
export const spread = <Value>(values: readonly Value[], count: number): Value[] =>
  values.length <= count
    ? [...values]
    : Array.from({ length: count }, (_, at) => values[Math.floor((at * values.length) / count)] as Value);
