import type { AnyNode, Element, Text } from 'domhandler';

export const isElement = (node: AnyNode): node is Element => (node as Element).attribs !== undefined;
export const isText = (node: AnyNode): node is Text => node.type === 'text';

const NO_CHILDREN: readonly AnyNode[] = [];
export const childrenOf = (node: AnyNode): readonly AnyNode[] => (node as Element).children ?? NO_CHILDREN;

/** The elements inside `scope` that pass `test`, in order. As in a browser, a template's content is not among them. */
export function findAll(scope: AnyNode, test: (element: Element) => boolean, found: Element[] = []): Element[] {
  for (const child of childrenOf(scope)) {
    if (!isElement(child)) continue;
    if (test(child)) found.push(child);
    findAll(child, test, found);
  }
  return found;
}

export function closest(node: AnyNode, test: (element: Element) => boolean): Element | undefined {
  for (let above = node.parent; above; above = above.parent) if (isElement(above) && test(above)) return above;
  return undefined;
}

/** All text inside, exactly as it stands. */
export function rawText(node: AnyNode): string {
  return isText(node) ? node.data : childrenOf(node).map(rawText).join('');
}

const UNSEEN = new Set(['script', 'style', 'template', 'noscript', 'iframe']);
const BREAKING = new Set(
  (
    'address article aside blockquote br caption dd details div dl dt fieldset figcaption figure footer form ' +
    'h1 h2 h3 h4 h5 h6 header hr legend li main nav ol option p pre section summary table td th title tr ul'
  ).split(' '),
);

function spacedText(node: AnyNode, xml: boolean, omit?: (element: Element) => boolean): string {
  let text = '';
  for (const child of childrenOf(node)) {
    if (isText(child)) text += child.data;
    else if (!isElement(child) || (!xml && UNSEEN.has(child.name)) || omit?.(child)) continue;
    else text += xml || BREAKING.has(child.name) ? ` ${spacedText(child, xml, omit)} ` : spacedText(child, xml, omit);
  }
  return text;
}

export const collapse = (text: string): string => text.replace(/\s{2,}|[^\S ]/g, ' ').trim();

/** The text that a person would read: no scripts or styles, a space between blocks, white space collapsed. */
export function readableText(node: AnyNode, xml = false, omit?: (element: Element) => boolean): string {
  return collapse(isText(node) ? node.data : spacedText(node, xml, omit));
}
