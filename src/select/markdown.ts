import type { AnyNode } from 'domhandler';
import type Turndown from 'turndown';
import { lazy, once } from './lazy.js';
import { overLimit } from './limits.js';
import { childrenOf, collapse, isElement } from './nodes.js';
import type { Page } from './page.js';
import { serialize } from './parse.js';

const linkedom = lazy<{ parseHTML(html: string): { document: Document } }>('linkedom');
const readability = lazy<typeof import('@mozilla/readability')>('@mozilla/readability');
const turndown = lazy<typeof Turndown>('turndown');

// The two libraries recurse, and their time grows faster than the page does.
const MAX_ELEMENTS = 100_000;
const MAX_DEPTH = 256;
/** Empty cells that are added to a page's tables, in the place of spans. */
const MAX_FILLED_CELLS = 20_000;

/** A button in a heading is an accordion's title. */
const NEVER_CONTENT =
  'script, style, noscript, template, svg, button:not(:is(h1, h2, h3, h4, h5, h6, dt) > *), select, input, [hidden]';
const AROUND_CONTENT = 'nav, aside, footer, body > header, dialog, [role=navigation], [role=banner], [role=dialog]';

const BLOCKS = 'div, p, h1, h2, h3, h4, h5, h6, li, figure';

/** Turndown fences only a `<pre>` that begins with a `<code>`, and lets an indented fence in the code end the block. */
function fenced(pre: Element): string {
  const code = (pre.textContent ?? '').replace(/\n$/, '');
  const language = /language-([\w+#.-]+)/.exec(`${pre.querySelector('code')?.className} ${pre.className}`)?.[1] ?? '';
  const longest = (code.match(/`+/g) ?? []).reduce((most, { length }) => Math.max(most, length), 2);
  const fence = '`'.repeat(longest + 1);
  return `\n\n${fence}${language}\n${code}\n${fence}\n\n`;
}

const converter = once(() => {
  const service = new (turndown())({ headingStyle: 'atx', bulletListMarker: '-' });
  const escapeMarks = service.escape.bind(service);
  // A page's text must not come out as live HTML.
  service.escape = (text) => escapeMarks(text).replace(/<(?=[a-z/!?])/gi, '\\<');
  return service
    .addRule('code', { filter: 'pre', replacement: (_content, node) => fenced(node as Element) })
    .addRule('card', {
      // A link cannot hold blocks.
      filter: (node) => node.nodeName === 'A' && node.hasAttribute('href') && Boolean(node.querySelector(BLOCKS)),
      replacement(content, node) {
        const href = (node as Element).getAttribute('href')?.replace(/[()]/g, '\\$&');
        return `\n\n[${collapse(content.replace(/^#+ /gm, ''))}](${href})\n\n`;
      },
    })
    .addRule('cell', {
      filter: ['th', 'td'],
      replacement: (content) => ` ${collapse(content).replaceAll('|', '\\|')} |`,
    })
    .addRule('row', { filter: 'tr', replacement: (content) => `\n|${content}\n` })
    .addRule('rows', { filter: ['thead', 'tbody', 'tfoot'], replacement: (content) => content })
    .addRule('table', {
      filter: 'table',
      replacement(content) {
        const lines = content.split('\n').filter((line) => line.trim());
        const [head = '', ...rows] = lines.filter((line) => line.startsWith('|'));
        const caption = lines.filter((line) => !line.startsWith('|')).join(' ');
        if (!head) return caption;
        const columns = [head, ...rows].reduce((most, row) => Math.max(most, row.split(' |').length - 1), 0);
        const padding = ' |'.repeat(columns - (head.split(' |').length - 1));
        return `\n\n${caption}\n\n${[head + padding, `|${' --- |'.repeat(columns)}`, ...rows].join('\n')}\n\n`;
      },
    });
});

function countElements(node: AnyNode, depth: number): number {
  if (depth > MAX_DEPTH) throw overLimit(MAX_DEPTH, 'levels of nesting for markdown()', 'Use css() and text().');
  return childrenOf(node).reduce((sum, child) => sum + (isElement(child) ? countElements(child, depth + 1) : 0), 1);
}

/** Markdown has no spans. Empty cells keep the others in their columns. */
function fillSpans(document: Document): void {
  let room = MAX_FILLED_CELLS;
  const span = (cell: Element, name: string): number => Math.min(Number(cell.getAttribute(name)) || 1, 1000);
  for (const group of document.querySelectorAll('thead, tbody, tfoot')) {
    /** For each column, the first row that no cell above reaches into. */
    const freeFrom: number[] = [];
    for (const [at, row] of [...group.children].entries()) {
      let column = 0;
      for (const cell of [...row.children]) {
        for (; (freeFrom[column] ?? 0) > at && room-- > 0; column++) cell.before(document.createElement('td'));
        const below = at + span(cell, 'rowspan');
        freeFrom[column++] = below;
        for (let more = span(cell, 'colspan') - 1; more > 0 && room-- > 0; more--) {
          cell.after(document.createElement('td'));
          freeFrom[column++] = below;
        }
      }
    }
  }
}

function tidy(document: Document, page: Page): void {
  for (const element of document.querySelectorAll(NEVER_CONTENT)) element.remove();
  for (const element of document.querySelectorAll('a[href], img[src]')) {
    const name = element.localName === 'a' ? 'href' : 'src';
    const url = page.resolve(element.getAttribute(name) ?? '');
    if (url && /^(https?|mailto|tel):/.test(url)) element.setAttribute(name, url);
    else element.removeAttribute(name);
  }
  // A table that lays a page out is not data, and its blocks would not fit in a row.
  for (const table of document.querySelectorAll('table')) {
    if (!table.querySelector('table, pre, h1, h2, h3')) continue;
    const parts = [...table.querySelectorAll('thead, tbody, tfoot, tr, th, td')];
    for (const part of [...parts.filter((one) => one.closest('table') === table), table]) {
      const block = document.createElement('div');
      for (const child of [...part.childNodes]) block.append(child);
      part.replaceWith(block);
    }
  }
  fillSpans(document);
  for (const lineBreak of document.querySelectorAll('pre br')) lineBreak.replaceWith('\n');
}

/** Readability suits articles. On a listing or a product page it would keep one paragraph and drop the rest. */
function mainContent(document: Document): string {
  const { Readability, isProbablyReaderable } = readability();
  const main = [...document.querySelectorAll('main, [role=main]')].find(
    (one) => one.textContent?.trim() || one.querySelector('img'),
  );
  const scope = main ?? document.body;
  for (const element of scope.querySelectorAll(main ? 'nav, dialog' : AROUND_CONTENT)) element.remove();
  const whole = scope.innerHTML;
  if (main || !isProbablyReaderable(document)) return whole;
  return new Readability(document, { keepClasses: true }).parse()?.content ?? whole;
}

/** A page's main content as Markdown, with absolute URLs. */
export function toMarkdown(page: Page): string {
  if (countElements(page.root, 0) > MAX_ELEMENTS) {
    throw overLimit(MAX_ELEMENTS, 'elements for markdown()', 'Use css() and text().');
  }
  const { document } = linkedom().parseHTML(serialize(page.root, false));
  tidy(document, page);
  const title = collapse(document.querySelector('h1')?.textContent ?? '');
  const markdown = converter().turndown(mainContent(document));
  const heading = converter().escape(title);
  const titled = !title || /^# /m.test(markdown) || markdown.includes(`# ${heading}\n`);
  return titled ? markdown : `# ${heading}\n\n${markdown}`.trimEnd();
}
