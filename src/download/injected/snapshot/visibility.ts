// What `visibleOnly` leaves out. It goes by style alone: what is out of view, clipped or transparent may be
// scrolled to or fade in.
import { shadowRootOf } from '../dom.js';

const isVisible = (element: Element): boolean => getComputedStyle(element).visibility === 'visible';

function showsPart(element: Element): boolean {
  if (getComputedStyle(element).display === 'none') return false;
  return isVisible(element) || [...element.children, ...(shadowRootOf(element)?.children ?? [])].some(showsPart);
}

/** Whether nothing of it is displayed, given that the element around it is. */
export function isHidden(element: Element): boolean {
  if (/^(html|body|area)$/.test(element.localName)) return false;
  const { display, visibility } = getComputedStyle(element);
  // An invisible cell still holds its column.
  if (display === 'table-cell' && visibility === 'hidden') return false;
  return element.localName === 'noscript' || !showsPart(element);
}

/** Gives the test for the children that a displayed element hides, whatever their own style. */
export function hidesChild(parent: Element): (child: Node) => boolean {
  const { display, visibility, contentVisibility } = getComputedStyle(parent);
  if (display === 'none' || contentVisibility === 'hidden') return () => true;
  if (parent.matches('details:not([open])')) return (child) => child !== parent.querySelector(':scope > summary');
  return (child) => visibility !== 'visible' && child.nodeType === Node.TEXT_NODE;
}

/** Whether a hidden element is data for `response.data()` or for a form: the `whole` of it, or only its `tag`. */
export function isData(element: Element): 'whole' | 'tag' | undefined {
  if (element.matches('head,title,base,meta,link,script')) return 'whole';
  if (element.matches('body,form,fieldset[disabled],[data-page^="{"]')) return 'tag';
  const isField = element.matches('input[name],select[name],textarea[name]') && (element as HTMLInputElement).form;
  return isField || element.matches('input[type=hidden]') ? 'whole' : undefined;
}
