import { lazy } from '../lazy.js';
import { collapse } from '../nodes.js';

const linkedom = lazy<{ parseHTML(html: string): { document: Document } }>('linkedom');

export const HEADINGS = 'h1, h2, h3, h4, h5, h6';

/** A document that can be changed, as Readability needs it. */
export function documentOf(html: string): Document {
  const { document } = linkedom().parseHTML(html);
  // No rule may match these two: a page that hides its body until a script has run still has content.
  for (const root of all(document, 'html, body'))
    for (const name of root.getAttributeNames()) root.removeAttribute(name);
  return document;
}

export const all = (scope: ParentNode, selector: string): Element[] => [...scope.querySelectorAll(selector)];
export const textOf = (node: Node | null | undefined): string => collapse(node?.textContent ?? '');
export const classOf = (element: Element): string => element.getAttribute('class') ?? '';

/** A new element with this content, which is moved into it. */
export function create(beside: Element, name: string, content: Iterable<Node | string> = []): Element {
  const element = beside.ownerDocument.createElement(name);
  for (const node of [...content]) element.append(node);
  return element;
}

export const rename = (element: Element, name: string): void =>
  element.replaceWith(create(element, name, element.childNodes));

/** Looks elements up by id, without searching the page each time. */
export function idsOf(document: Document): Map<string, Element> {
  return new Map(
    all(document, '[id]')
      .reverse()
      .map((element) => [element.id, element]),
  );
}

/** A search for `selector` that is made once in each element, since thousands of siblings may ask it of one parent. */
export function searchOnce(selector: string): (scope?: Element | null) => Element[] {
  const found = new Map<Element, Element[]>();
  return (scope) => {
    if (scope && !found.has(scope)) found.set(scope, all(scope, selector));
    return (scope && found.get(scope)) ?? [];
  };
}
