import { lazy } from '../lazy.js';
import { all, documentOf, textOf } from './dom.js';

const readability = lazy<typeof import('@mozilla/readability')>('@mozilla/readability');

const NAVIGATION = 'nav, dialog, [role=navigation], [role=search], [role=dialog]';
const AROUND_CONTENT =
  'footer:not(:is(article, blockquote, figure) *), body > header, [role=banner], [role=contentinfo]';
const PLACE = 'data-render-crawl-place';

const linkLength = (element: Element): number => all(element, 'a').reduce((sum, link) => sum + textOf(link).length, 0);

function around(first: Element, others: Element[]): Element {
  let above = first;
  for (const other of others) while (above.parentElement && !above.contains(other)) above = above.parentElement;
  return above;
}

/**
 * The element that holds the article. Readability is only asked where that is: its own copy lacks what it takes for
 * clutter, such as a table of links, a folded answer or a section named "Comments".
 */
function article(document: Document): Element | undefined {
  const { Readability, isProbablyReaderable } = readability();
  // On a listing or a product page it would pick one paragraph.
  if (!isProbablyReaderable(document)) return undefined;
  const elements = all(document.body, '*');
  for (const [place, element] of elements.entries()) element.setAttribute(PLACE, String(place));
  const copy = documentOf(document.documentElement.outerHTML);
  const kept = new Readability(copy, { serializer: (node) => node as Element }).parse()?.content;
  const [first, ...others] = (kept ? all(kept, `[${PLACE}]`) : []).flatMap(
    (one) => elements[Number(one.getAttribute(PLACE))] ?? [],
  );
  if (!first) return undefined;
  const found = around(first, others);
  // What stands between the title and the text, such as a price, belongs to it, unless a menu would come along.
  const titled = around(found, all(document.body, 'h1').slice(0, 1));
  const added = textOf(titled).length - textOf(found).length;
  return (linkLength(titled) - linkLength(found)) * 3 <= added ? titled : found;
}

/** The page's `<main>`, or else its article, or else its body, without what only leads elsewhere. */
export function mainContent(document: Document): Element {
  const main = all(document, 'main, [role=main]').find((one) => textOf(one) || one.querySelector('img'));
  for (const element of all(main ?? document.body, main ? NAVIGATION : `${NAVIGATION}, ${AROUND_CONTENT}`))
    element.remove();
  const scope = main ?? article(document) ?? document.body;
  // Within the content, an aside is a note or a warning, unless it is mostly links.
  for (const aside of all(scope, 'aside')) {
    if (aside.parentElement === document.body || linkLength(aside) * 2 > textOf(aside).length) aside.remove();
  }
  return scope;
}
