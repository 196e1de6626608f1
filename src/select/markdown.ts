import type { AnyNode } from 'domhandler';
import { overLimit } from './limits.js';
import { flattenCode, flattenMath } from './markdown/code.js';
import { converter } from './markdown/convert.js';
import { all, documentOf, HEADINGS, rename, textOf } from './markdown/dom.js';
import { placeStreamed, unfold } from './markdown/hidden.js';
import { resolveImages, resolveLinks } from './markdown/links.js';
import { mainContent } from './markdown/main-content.js';
import { tidyTables } from './markdown/tables.js';
import { childrenOf, isElement } from './nodes.js';
import type { Page } from './page.js';
import { serialize } from './parse.js';

// The two libraries recurse, and their time grows faster than the page does.
const MAX_ELEMENTS = 100_000;
const MAX_DEPTH = 256;

const NEVER_CONTENT =
  'script, style, noscript, template, svg, button, select, input:not(:is(li, td) > [type=checkbox]), :is(li, td):has(> label) > input';

function countElements(node: AnyNode, depth: number): number {
  if (depth > MAX_DEPTH) throw overLimit(MAX_DEPTH, 'levels of nesting for markdown()', 'Use css() and text().');
  return childrenOf(node).reduce((sum, child) => sum + (isElement(child) ? countElements(child, depth + 1) : 0), 1);
}

function removeControls(document: Document): void {
  // These buttons hold content: an accordion's title, a column's name, an image to enlarge.
  for (const button of all(document, 'button')) {
    if (button.closest(`${HEADINGS}, dt, th`) || button.querySelector(`img, p, ${HEADINGS}`)) rename(button, 'span');
  }
  // In a table of features, an icon is the value.
  for (const icon of all(document, 'td svg')) {
    if (!icon.closest('button'))
      icon.replaceWith(icon.getAttribute('aria-label') ?? textOf(icon.querySelector('title')));
  }
  for (const element of all(document, NEVER_CONTENT)) element.remove();
}

/** Only a style sheet keeps `<span>2021</span><span>35</span>` apart. */
function separateValues(scope: Element): void {
  for (const element of all(scope, 'span, a, label, time, data, b, strong, small')) {
    const next = element.nextElementSibling;
    if (!next || next !== element.nextSibling || /^su[bp]$/.test(next.localName)) continue;
    const [left, right] = [element.textContent ?? '', next.textContent ?? ''];
    // Text that is animated has an element for each character.
    if (left.length + right.length > 2 && /[\p{Ll}\d%]$/u.test(left.slice(-2)) && /^[\p{Lu}\d\p{Sc}]/u.test(right))
      element.after(' ');
  }
}

/** A page's main content as Markdown, with absolute URLs. */
export function toMarkdown(page: Page): string {
  if (countElements(page.root, 0) > MAX_ELEMENTS) {
    throw overLimit(MAX_ELEMENTS, 'elements for markdown()', 'Use css() and text().');
  }
  const document = documentOf(serialize(page.root, false));
  placeStreamed(document);
  flattenMath(document);
  unfold(document);
  resolveImages(document, page);
  removeControls(document);
  flattenCode(document);
  resolveLinks(document, page);
  tidyTables(document);
  const title = textOf(document.querySelector('h1'));
  const content = mainContent(document);
  separateValues(content);
  const markdown = converter().turndown(content.outerHTML);
  const heading = converter().escape(title);
  const titled = !title || content.querySelector('h1') || markdown.includes(`# ${heading}\n`);
  return titled ? markdown : `# ${heading}\n\n${markdown}`.trimEnd();
}
