import type Turndown from 'turndown';
import { lazy, once } from '../lazy.js';
import { collapse } from '../nodes.js';
import { HEADINGS, textOf } from './dom.js';

const turndown = lazy<typeof Turndown>('turndown');

const BLOCKS = `div, p, li, figure, pre, ${HEADINGS}`;

function backticks(code: string, least: number): string {
  return '`'.repeat((code.match(/`+/g) ?? []).reduce((most, { length }) => Math.max(most, length + 1), least));
}

function isInside(node: Node, names: RegExp): boolean {
  for (let above = node.parentNode; above; above = above.parentNode) if (names.test(above.nodeName)) return true;
  return false;
}

/** Turndown fences only a `<pre>` that begins with a `<code>`, and lets an indented fence in the code end the block. */
function codeBlock(pre: Element): string {
  const code = (pre.textContent ?? '').replace(/^\n+/, '').trimEnd();
  // A row, a heading or a link is one line of Markdown.
  if (isInside(pre, /^(T[DH]|H\d|A)$/)) {
    const span = (line: string, mark = backticks(line, 1)): string =>
      mark === '`' ? `\`${line}\`` : `${mark} ${line} ${mark}`;
    return ` ${code
      .split('\n')
      .map((line) => line && span(line))
      .join('<br>')} `;
  }
  const fence = backticks(code, 3);
  return `\n\n${fence}${pre.getAttribute('data-language') ?? ''}\n${code}\n${fence}\n\n`;
}

function formula(element: Element): string {
  // TeX ignores these spaces. They keep it from being HTML or a link where Markdown has no formulas.
  const tex = textOf(element).replace(/<(?=\S)|\](?=[([:])/g, '$& ');
  return element.getAttribute('data-tex') === 'block' ? `\n\n$$${tex}$$\n\n` : `$${tex}$`;
}

function table(content: string): string {
  const lines = content.split('\n').filter((line) => line.trim());
  const [head = '', ...rows] = lines.filter((line) => line.startsWith('|'));
  const caption = lines.filter((line) => !line.startsWith('|')).join(' ');
  if (!head) return caption;
  const columns = [head, ...rows].reduce((most, row) => Math.max(most, row.split(' |').length - 1), 0);
  const padding = ' |'.repeat(columns - (head.split(' |').length - 1));
  return `\n\n${caption}\n\n${[head + padding, `|${' --- |'.repeat(columns)}`, ...rows].join('\n')}\n\n`;
}

const oneLine = (content: string): string =>
  content
    .split('\n')
    .map((line) => line.replace(/^#+ /, '').trim())
    .filter(Boolean)
    .join(' ');

export const converter = once(() => {
  const service = new (turndown())({ headingStyle: 'atx', bulletListMarker: '-' });
  const escapeMarks = service.escape.bind(service);
  // A page's text must not come out as live HTML.
  service.escape = (text) => escapeMarks(text).replace(/<(?=[a-z/!?]|$)|&(?=#?\w+;)/gi, '\\$&');
  return service
    .addRule('code', { filter: 'pre', replacement: (_content, node) => codeBlock(node as Element) })
    .addRule('formula', {
      filter: (node) => node.nodeName === 'SPAN' && node.hasAttribute('data-tex'),
      replacement: (_content, node) => formula(node as Element),
    })
    .addRule('heading', {
      filter: ['h1', 'h2', 'h3', 'h4', 'h5', 'h6'],
      replacement: (content, node) => `\n\n${'#'.repeat(Number(node.nodeName[1]))} ${oneLine(content)}\n\n`,
    })
    .addRule('struck', {
      filter: ['del', 's'],
      replacement: (content) => (content.includes('\n') ? content : `~~${content}~~`),
    })
    .addRule('power', {
      filter: 'sup',
      replacement: (content) => (/^\\?[-−+]?\d/.test(content) ? `^${content}` : content),
    })
    .addRule('checkbox', {
      filter: 'input',
      replacement: (_content, node) => ((node as Element).hasAttribute('checked') ? '[x] ' : '[ ] '),
    })
    .addRule('card', {
      // A link cannot hold blocks.
      filter: (node) => node.nodeName === 'A' && node.hasAttribute('href') && Boolean(node.querySelector(BLOCKS)),
      replacement(content, node) {
        const href = (node as Element)
          .getAttribute('href')
          ?.replace(/[()<>]/g, '\\$&')
          .replaceAll(' ', '%20');
        return `\n\n[${collapse(oneLine(content))}](${href})\n\n`;
      },
    })
    .addRule('cell', {
      filter: ['th', 'td'],
      replacement: (content) => ` ${oneLine(content).replaceAll('|', '\\|')} |`,
    })
    .addRule('row', { filter: 'tr', replacement: (content) => `\n|${content}\n` })
    .addRule('rows', { filter: ['thead', 'tbody', 'tfoot'], replacement: (content) => content })
    .addRule('table', { filter: 'table', replacement: table });
});
