import { all, classOf, create, searchOnce, textOf } from './dom.js';

const ELEMENT_NODE = 1;
const TEXT_NODE = 3;
const LINE_CLASS = /(^|\s)(\w+[_-])?line(\s|$)/i;
const LINE_NUMBER_CLASS = /line-?(no|num)|gutter|(^|\s)lnt?(\s|$)/i;
const LANGUAGE_CLASS = /(?:^|\s)(?:language-|lang-|highlight-(?:source-)?|brush: ?|sourceCode )([\w+#.-]+)/;

const isLine = (element: Element): boolean =>
  /^(div|p|li|tr|pre)$/.test(element.localName) ||
  LINE_CLASS.test(classOf(element)) ||
  element.hasAttribute('data-line') ||
  (element.localName === 'code' && element.nextSibling?.nodeName === 'CODE');

/** Highlighters end a line with a line break, with a `<br>`, with the end of an element, or with two of these. */
function linesOf(block: Element): string {
  const parts: string[] = [];
  let owesBreak = false;
  const add = (text: string): void => {
    if (!text) return;
    parts.push(owesBreak && text[0] !== '\n' ? `\n${text}` : text);
    owesBreak = false;
  };
  const atLineStart = (): boolean => parts.at(-1)?.endsWith('\n') ?? true;
  function visit(node: Node): void {
    if (node.nodeType === TEXT_NODE) add(node.textContent ?? '');
    if (node.nodeName === 'BR') add('\n');
    const line = node.nodeType === ELEMENT_NODE && isLine(node as Element);
    if (line && (owesBreak || (node.nodeName === 'DIV' && !atLineStart()))) add('\n');
    const before = parts.length;
    for (const child of node.childNodes) visit(child);
    if (line && (parts.length === before || !atLineStart())) owesBreak = true;
  }
  for (const child of block.childNodes) visit(child);
  return parts.join('').replaceAll('\u00a0', ' ');
}

function isWrapper(element: Element): boolean {
  let child = element.firstElementChild;
  for (let count = 0; child && count < 4 && child.localName !== 'p'; count++) child = child.nextElementSibling;
  return !child;
}

function languageOf(block: Element): string {
  const around = [block.querySelector('code') ?? block, block];
  // A wrapper holds little else. Further up, a language may be the page's own, as in `<body class="lang-en">`.
  for (let above = block.parentElement; above && above.localName !== 'body'; above = above.parentElement) {
    if (!isWrapper(above)) break;
    around.push(above);
  }
  const named = around.flatMap(
    (one) =>
      one.getAttribute('data-language') ??
      one.getAttribute('data-lang') ??
      LANGUAGE_CLASS.exec(classOf(one))?.[1] ??
      [],
  );
  return named.find((name) => /^[\w+#.-]+$/.test(name) && !/^(default|none)$/.test(name)) ?? '';
}

/** Makes each block of code a `<pre>` of plain text, with its language in `data-language`, and inline code plain too. */
export function flattenCode(document: Document): void {
  const codeIn = searchOnce('pre');
  for (const element of all(document, 'pre [class], :is(td, div)[class]')) {
    if (!LINE_NUMBER_CLASS.test(classOf(element)) || !/^[\d\s]*$/.test(element.textContent ?? '')) continue;
    if (element.closest('pre, .cm-editor') || codeIn(element.parentElement).length > 0) element.remove();
  }
  // One example in two dialects, with a switch between them.
  for (const second of all(document, 'pre > code[class*=language-] + code[class*=language-]').reverse()) {
    second.parentElement?.after(create(second, 'pre', [second]));
  }
  for (const block of all(document, 'pre, code, .cm-content, .CodeMirror-code')) {
    if (!block.isConnected) continue;
    if (block.localName !== 'code' || block.querySelector('div, br, pre, .line')) {
      const pre = create(block, 'pre', [linesOf(block)]);
      pre.setAttribute('data-language', languageOf(block));
      block.replaceWith(pre);
    } else if (block.firstElementChild) {
      const link = all(block, 'a[href]').find((one) => textOf(one) === textOf(block));
      const code = create(block, 'code', [block.textContent ?? '']);
      link?.replaceChildren(code);
      block.replaceWith(link ?? code);
    }
  }
}

/** Leaves one `<span data-tex>` for a formula, which a page has twice: for the eye, and for screen readers. */
export function flattenMath(document: Document): void {
  for (const source of all(
    document,
    'annotation[encoding="application/x-tex"], math[alttext], script[type^="math/tex"]',
  )) {
    if (!source.isConnected) continue;
    const whole = source.closest('.katex, mjx-container, .mwe-math-element') ?? source.closest('math') ?? source;
    const formula = create(source, 'span', [source.getAttribute('alttext') ?? textOf(source)]);
    const isBlock = source.closest('math[display=block], script[type*=display]');
    formula.setAttribute('data-tex', isBlock ? 'block' : 'inline');
    whole.replaceWith(formula);
  }
}
