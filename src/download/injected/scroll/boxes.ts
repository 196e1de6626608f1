import { allRoots, isVisible, parentOf } from '../dom.js';

const MAX_BOXES = 4;
const MIN_HIDDEN_BOX = 150;

export const pageBox = (): Element => document.scrollingElement ?? document.documentElement;

function scrolls(element: Element): boolean {
  if (element.scrollHeight <= element.clientHeight + 1 || element === pageBox()) return false;
  // The body's overflow is the window's, unless the root has one of its own.
  if (element === document.body && getComputedStyle(document.documentElement).overflowY === 'visible') return false;
  const { overflowY } = getComputedStyle(element);
  // A box that draws its own scrollbar hides the browser's.
  const tall = element.clientHeight >= MIN_HIDDEN_BOX && element.scrollHeight > 1.3 * element.clientHeight;
  return (/auto|scroll|overlay/.test(overflowY) || (overflowY === 'hidden' && tall)) && isVisible(element);
}

function boxAround(start: Element | undefined): Element | undefined {
  for (let element = start; element; element = parentOf(element)) if (scrolls(element)) return element;
  return undefined;
}

/** The boxes to scroll, in turn: the named one, or that of the rows, or else the page and its largest boxes. */
export function boxesFor(container?: Element, row?: Element): Element[] {
  const area = ({ clientWidth, clientHeight }: Element): number => clientWidth * clientHeight;
  const within = (roots: ParentNode[]): Element[] =>
    roots
      .flatMap((root) => [...root.querySelectorAll(':not(textarea,select,pre,code)')].filter(scrolls))
      .sort((a, b) => area(b) - area(a));
  if (container) {
    const inner = scrolls(container) ? container : within([container.shadowRoot ?? container])[0];
    return [inner ?? boxAround(container) ?? pageBox()];
  }
  if (row) return [boxAround(parentOf(row)) ?? pageBox()];
  // Cropped pictures and folded text hide their overflow too, so such boxes come last.
  const hides = (box: Element): number => Number(getComputedStyle(box).overflowY === 'hidden');
  const boxes = within(allRoots()).sort((a, b) => hides(a) - hides(b));
  return [pageBox(), ...boxes.slice(0, MAX_BOXES)];
}
