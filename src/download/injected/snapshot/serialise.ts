import { OVERLAY, shadowRootOf, shadowRoots } from '../dom.js';
import {
  absolute,
  BREAKS_RAW_TEXT,
  escapeText,
  escapeValue,
  fieldState,
  inside,
  misplacedIn,
  type Place,
  rawText,
  VOID,
  wrappersFor,
} from './markup.js';
import { hidesChild, isData, isHidden } from './visibility.js';

/** Where a frame's content goes. `index` is its element's, in `frames`. */
export interface FrameSlot {
  index: number;
  place: Place;
  src: string;
}

export type Part = string | FrameSlot;

/** HTML to write in the place of an element, and at the end of one. */
export interface Edits {
  instead: Map<Element, string>;
  append: Map<Element, string>;
}

/** Below this depth, the browser's own serialiser takes over, since it needs no stack. */
const MAX_DEPTH = 500;
/** What a frame's document holds for itself alone. */
const FRAME_ONLY = /^(script|style|link|meta|base|title)$/;

/** The elements that `outerHTML` gets wrong, and all their ancestors. */
function needingCare(top: Element, edits?: Edits): Set<Element> {
  const found = [
    ...shadowRoots(top).map(({ host }) => host),
    ...top.querySelectorAll(`iframe,frame,slot,[${OVERLAY}]`),
    ...misplacedIn(top),
    ...(edits ? [...edits.instead.keys(), ...edits.append.keys()] : []),
  ];
  for (const element of [top, ...top.querySelectorAll('input,textarea,option,script,style')]) {
    const raw = element.localName === 'script' || element.localName === 'style';
    if (raw ? BREAKS_RAW_TEXT.test(element.textContent) : fieldState(element)) found.push(element);
  }
  const marked = new Set<Element>();
  for (const element of found) {
    for (let at: Element | null = element; at && !marked.has(at); at = at.parentElement) marked.add(at);
  }
  return marked;
}

function isShown(frame: Element): boolean {
  const { display, width, height } = getComputedStyle(frame);
  return display !== 'none' && !/^[01]px$/.test(width) && !/^[01]px$/.test(height);
}

function startTag(element: Element, tag: string, inFrame: boolean): string {
  // Not `attributes`, which a form's field of that name would shadow.
  const values = new Map(element.getAttributeNames().map((name) => [name, element.getAttribute(name) ?? undefined]));
  for (const [name, value] of Object.entries(fieldState(element) ?? {})) values.set(name, value);
  if (inFrame && element.localName === 'form' && !values.get('action')) values.set('action', location.href);
  let html = `<${tag}`;
  for (const [name, value] of values) {
    if (value !== undefined) html += ` ${name}="${escapeValue(inFrame ? absolute(name, value) : value)}"`;
  }
  return `${html}>`;
}

/**
 * Writes `top` as a person sees it, with no change to the page. `into` is for a frame: only what is inside `top` is
 * written, fit for that place in its parent. Each frame that is met goes to `frames`, if that is given. With
 * `visibleOnly`, only the data is written of what is not displayed.
 */
export function serialise(
  top: Element,
  {
    into,
    edits,
    frames,
    visibleOnly = false,
  }: { into?: Place; edits?: Edits; frames?: Element[]; visibleOnly?: boolean },
): Part[] {
  const marked = needingCare(top, edits);
  const inFrame = window !== window.top;
  const parts: Part[] = [];
  let html = '';
  /** Whether what is being written is judged by its style, lies in something hidden, or is data to be written whole. */
  let mode: 'judged' | 'hidden' | 'whole' = visibleOnly ? 'judged' : 'whole';
  /** The data of a table's hidden rows and cells, which follows the table so that it adds none. */
  let afterTable = '';

  const inMode = (inner: typeof mode, run: () => void): void => {
    const outer = mode;
    mode = inner;
    run();
    mode = outer;
  };

  const writeHidden = (element: Element, place: Place, depth: number): void => {
    const [before, inTable] = [html, wrappersFor('input', place).length > 0 && !edits?.instead.has(element)];
    html = '';
    const at = inTable ? { ...place, parent: 'div' } : place;
    const data = edits?.instead.has(element) ? 'whole' : isData(element);
    if (data) inMode(data === 'whole' ? data : 'hidden', () => writeShown(element, at, true, depth));
    else if (depth <= MAX_DEPTH)
      inMode('hidden', () => writeChildren(element, (shadowRootOf(element) ?? element).childNodes, at, true, depth));
    html += edits?.append.get(element) ?? '';
    if (inTable) afterTable += html;
    html = inTable ? before : before + html;
  };

  const writeChildren = (
    parent: Element,
    nodes: Iterable<Node>,
    place: Place,
    byHand: boolean,
    depth: number,
  ): void => {
    const hides = mode === 'judged' ? hidesChild(parent) : () => mode === 'hidden';
    for (const node of nodes) {
      if (hides(node)) {
        if (node.nodeType === Node.ELEMENT_NODE) writeHidden(node as Element, place, depth + 1);
      } else if (node.nodeType === Node.TEXT_NODE) html += escapeText(node.nodeValue ?? '');
      else if (node.nodeType === Node.ELEMENT_NODE) write(node as Element, place, byHand, depth + 1);
      else if (node.nodeType === Node.COMMENT_NODE)
        html += `<!--${node.nodeValue?.replace(/(^-?|--!?)>/g, '$1&gt;')}-->`;
    }
  };

  const write = (element: Element, outer: Place, byHand: boolean, depth: number): void => {
    if (mode !== 'judged' || edits?.instead.has(element)) writeShown(element, outer, byHand, depth);
    else if (isHidden(element)) writeHidden(element, outer, depth);
    // A list's options are its value, though it is closed.
    else if (element.localName === 'select') inMode('whole', () => writeShown(element, outer, true, depth));
    else writeShown(element, outer, true, depth);
  };

  const writeShown = (element: Element, outer: Place, byHand: boolean, depth: number): void => {
    const name = element.localName;
    const instead = edits?.instead.get(element);
    if (instead !== undefined) html += instead;
    else if (element.hasAttribute(OVERLAY) || (inFrame && FRAME_ONLY.test(name) && element instanceof HTMLElement))
      return;
    else if ((!byHand && !marked.has(element)) || depth > MAX_DEPTH) html += element.outerHTML;
    else if (element instanceof HTMLSlotElement && element.getRootNode() !== document) {
      const assigned = element.assignedNodes();
      writeChildren(element, assigned.length > 0 ? assigned : element.childNodes, outer, true, depth);
    } else if (name !== 'style' || element.getRootNode() === document) {
      // A parser drops a form inside a form, and all content inside a frameset.
      const tag = name === 'frameset' ? (outer.parent === 'html' ? 'body' : 'div') : name;
      const spelt = tag === 'form' && outer.open.includes(tag) ? 'nested-form' : tag;
      const wrappers = wrappersFor(spelt, outer);
      const place = wrappers.reduce((at, wrapper) => inside(wrapper, at), outer);
      html += wrappers.map((wrapper) => `<${wrapper}>`).join('') + startTag(element, spelt, inFrame);
      writeContent(element, spelt, inside(spelt, place), byHand, depth);
      if (!VOID.test(spelt)) html += `</${spelt}>`;
      if (frames && (tag === 'iframe' || tag === 'frame') && isShown(element)) leaveSlot(element, place);
      html += wrappers.reduce((closing, wrapper) => `</${wrapper}>${closing}`, '');
      if (tag === 'table') [html, afterTable] = [html + afterTable, ''];
    }
  };

  const writeContent = (element: Element, tag: string, place: Place, byHand: boolean, depth: number): void => {
    if (element instanceof HTMLTextAreaElement) html += `\n${escapeText(element.value)}`;
    else if (element instanceof HTMLScriptElement || element instanceof HTMLStyleElement)
      html += rawText(tag, element.textContent);
    else if (/^(template|noscript|noframes|xmp)$/.test(tag)) html += element.innerHTML;
    else if (tag !== 'iframe' && !VOID.test(tag)) {
      const shadowRoot = shadowRootOf(element);
      if (tag === 'pre' && element.firstChild?.nodeValue?.startsWith('\n')) html += '\n';
      writeChildren(element, (shadowRoot ?? element).childNodes, place, byHand || shadowRoot !== null, depth);
      html += edits?.append.get(element) ?? '';
    }
  };

  const leaveSlot = (frame: Element, place: Place): void => {
    const [wrapper] = wrappersFor('div', place);
    const { src } = frame as HTMLIFrameElement;
    parts.push(`${html}${wrapper ? '<object>' : ''}`, {
      index: (frames as Element[]).push(frame) - 1,
      place: inside('div', wrapper ? inside('object', place) : place),
      src: frame.hasAttribute('srcdoc') ? '' : src,
    });
    html = wrapper ? '</object>' : '';
  };

  if (into) writeContent(top, 'div', into, true, 0);
  else write(top, { parent: top.parentElement?.localName ?? '', open: [] }, inFrame, 0);
  return [...parts, html + afterTable];
}
