// Finds the boxes that a scroll moves.
import { allRoots, isVisible, parentOf } from '../dom.js';
import { pageBox } from './track.js';

const MAX_BOXES = 4;
const MIN_HIDDEN_BOX = 150;

export interface Target {
  container?: Element;
  /** One of the rows to collect. */
  row?: Element;
}

const overflowOf = (element: Element, sideways: boolean): string =>
  getComputedStyle(element)[sideways ? 'overflowX' : 'overflowY'];

export const clips = (element: Element, sideways = false): boolean => /hidden|clip/.test(overflowOf(element, sideways));

export function scrolls(element: Element, sideways = false): boolean {
  const { scrollWidth, clientWidth, scrollHeight, clientHeight } = element;
  const [length, view] = sideways ? [scrollWidth, clientWidth] : [scrollHeight, clientHeight];
  if (length <= view + 1 || element === pageBox()) return false;
  // The body's overflow is the window's, unless the root has one of its own.
  if (element === document.body && overflowOf(document.documentElement, sideways) === 'visible') return false;
  const overflow = overflowOf(element, sideways);
  // A box that draws its own scrollbar hides the browser's.
  const isLong = view >= MIN_HIDDEN_BOX && length > 1.3 * view;
  return (/auto|scroll|overlay/.test(overflow) || (overflow === 'hidden' && isLong)) && isVisible(element);
}

export function around(start: Element | undefined, test: (element: Element) => boolean): Element | undefined {
  for (let element = start; element; element = parentOf(element)) if (test(element)) return element;
  return undefined;
}

function largestIn(roots: ParentNode[], test: (element: Element) => boolean): Element[] {
  const area = ({ clientWidth, clientHeight }: Element): number => clientWidth * clientHeight;
  return roots
    .flatMap((root) => [...root.querySelectorAll(':not(textarea,select,pre,code)')].filter(test))
    .sort((a, b) => area(b) - area(a));
}

/** The boxes to scroll, in turn: the named one, or that of the rows, or else the page and its largest boxes. */
export function boxesFor({ container, row }: Target, sideways: boolean): Element[] {
  const test = (element: Element): boolean => scrolls(element, sideways);
  const ofRow = row && around(parentOf(row), test);
  if (container) {
    if (test(container)) return [container];
    const inner = ofRow && container.contains(ofRow) ? ofRow : largestIn([container.shadowRoot ?? container], test)[0];
    return [inner ?? around(container, test) ?? pageBox()];
  }
  if (row) return [ofRow ?? pageBox()];
  // Cropped images and folded text hide their overflow too, so such boxes come last.
  const boxes = largestIn(allRoots(), test).sort((a, b) => Number(clips(a, sideways)) - Number(clips(b, sideways)));
  return [pageBox(), ...boxes.slice(0, MAX_BOXES)];
}

/** The boxes that a script may move on wheel events. `boxes` are those that `boxesFor` gave. */
export function wheelBoxesFor({ container, row }: Target, boxes: Element[], sideways: boolean): Element[] {
  const hasScrollbar = (box: Element): boolean =>
    !clips(box, sideways) && (box === pageBox() ? box.scrollHeight > box.clientHeight + 1 : scrolls(box, sideways));
  const isFrame = (box: Element): boolean => clips(box, sideways) && box.clientHeight >= MIN_HIDDEN_BOX;
  if (!container && !row) {
    return boxes.some(hasScrollbar) ? [] : [...largestIn(allRoots(), isFrame).slice(0, MAX_BOXES), pageBox()];
  }
  const [box = pageBox()] = boxes;
  const nearest = around(row && parentOf(row), (one) => one === box || one === container || isFrame(one));
  const own = nearest ?? container ?? box;
  return box !== pageBox() && hasScrollbar(box) && own.contains(box) ? [] : [own];
}

/** What a pointer in the middle of a box is over. The wheel would zoom a map, so there it is the page's root. */
export function middleOf(box: Element): Element {
  const { left, top, right, bottom } = box.getBoundingClientRect();
  const [x, y] = [(left + Math.min(right, innerWidth)) / 2, (Math.max(top, 0) + Math.min(bottom, innerHeight)) / 2];
  const found = (box.getRootNode() as Document).elementsFromPoint(x, y).find((one) => box.contains(one)) ?? box;
  const isMap = found.localName === 'canvas' || getComputedStyle(found).cursor === 'grab';
  return isMap ? document.documentElement : found;
}
