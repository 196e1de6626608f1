import { parentOf } from '../dom.js';

export const CONTROL = 'a, button, input, select, textarea, label, [role=button], [role=link], [role=checkbox]';
const OFF =
  '[disabled]:not([disabled=false]), :disabled, [aria-disabled=true], [inert], [data-disabled]:not([data-disabled=false])';
/** As in `disabled`, `is-disabled` and `isDisabled`, and not as in `not-disabled` or Tailwind's `disabled:opacity-50`. */
const OFF_CLASS = /^(?!.*(:|not?[-_]?disabled)).*disabled(?![a-z])/i;

/** Whether the page shows that the control is not to be used, on itself or on what wraps it alone. */
export function isDisabled(match: Element): boolean {
  const control = match.closest(CONTROL) ?? match;
  const parts = [match, ...control.querySelectorAll(CONTROL)];
  for (let at: Element | undefined = control; at && at !== document.body; at = parentOf(at)) {
    parts.push(at);
    if (parentOf(at)?.childElementCount !== 1) break;
  }
  if (parts.some((part) => part.matches(OFF) || [...part.classList].some((name) => OFF_CLASS.test(name)))) return true;
  // An open dialog takes the pointer from the whole page.
  const ignoresPointer = (element: Element): boolean => getComputedStyle(element).pointerEvents === 'none';
  return ignoresPointer(control) && !ignoresPointer(document.body);
}

function middleOf(element: Element): { clientX: number; clientY: number } {
  const { left, top, width, height } = element.getBoundingClientRect();
  return { clientX: left + width / 2, clientY: top + height / 2 };
}

/** Whether a pointer would meet the element, once that has been scrolled to. */
export function isReachable(element: Element): boolean {
  const isHit = (): boolean => {
    const { clientX, clientY } = middleOf(element);
    return element.contains((element.getRootNode() as Document).elementFromPoint(clientX, clientY));
  };
  if (isHit()) return true;
  // A box that hides its overflow, such as a map, does not expect to be scrolled.
  const clipped: [Element, number, number][] = [];
  for (let at = parentOf(element); at; at = parentOf(at))
    if (getComputedStyle(at).overflow === 'hidden') clipped.push([at, at.scrollLeft, at.scrollTop]);
  element.scrollIntoView({ block: 'center', inline: 'nearest', behavior: 'instant' });
  for (const [box, left, top] of clipped) box.scrollTo({ left, top, behavior: 'instant' });
  return isHit();
}

/** Sends the events of a click, wherever the element is and whatever covers it. */
export function press(element: Element): void {
  const init = { ...middleOf(element), bubbles: true, cancelable: true, composed: true, view: window, detail: 1 };
  for (const type of ['pointerdown', 'mousedown', 'pointerup', 'mouseup', 'click']) {
    const Kind = type.startsWith('pointer') ? PointerEvent : MouseEvent;
    const buttons = Number(type.endsWith('down'));
    element.dispatchEvent(new Kind(type, { ...init, buttons, pointerType: 'mouse', isPrimary: true }));
  }
}
