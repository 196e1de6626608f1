import { isSecretName } from '../core/secret-names.js';
import { OVERLAY } from '../download/injected/dom.js';
import { selectorFor } from './selector.js';
import type { RecordedStep } from './steps.js';

const CLICKABLE =
  'a, button, summary, label, input, select, textarea, [onclick], [contenteditable], ' +
  ':is([role=button], [role=link], [role=tab], [role^=menuitem], [role=option], [role=checkbox], [role=switch])';
/** Their `change` says more than a click on them. */
const CHOICES = 'select, option, [type=checkbox], [type=radio], [type=file]';
const SCROLL_KEYS = /^( |PageDown|End|ArrowDown)$/;
/** A scroll that comes later than this after the person's last move is the page's own. */
const SCROLL_WINDOW = 1000;

declare const __renderCrawlRecord: (step: RecordedStep) => Promise<void>;
const send = (step: RecordedStep): void => void __renderCrawlRecord(step).catch(() => {});

function listen<Name extends keyof WindowEventMap>(
  name: Name,
  handle: (target: Element, event: WindowEventMap[Name]) => void,
): void {
  const seen = new WeakSet<Event>();
  const listener = (event: Event): void => {
    const [first] = event.composedPath();
    const target = first === document ? document.documentElement : first;
    if (!event.isTrusted || seen.has(event) || !(target instanceof Element) || target.closest(`[${OVERLAY}]`)) return;
    seen.add(event);
    // `change` and `scroll` do not leave a shadow root, so each root is listened to once the person has reached it.
    for (const root of event.composedPath()) {
      if (root instanceof ShadowRoot) for (const [kind, one] of listeners) root.addEventListener(kind, one, true);
    }
    handle(target, event as WindowEventMap[Name]);
  };
  if (name === 'change' || name === 'scroll') listeners.push([name, listener]);
  addEventListener(name, listener, { capture: true, passive: true });
}
const listeners: [string, (event: Event) => void][] = [];

/** A field keeps the selector that it had when the person came to it: typing may change its classes and label. */
let current: { element: Element; selector: string } | undefined;
function selectorOf(element: Element): string {
  if (current?.element !== element) current = { element, selector: selectorFor(element) };
  return current.selector;
}

// "Show password" turns the field into a plain one.
const passwords = new WeakSet<Node>();
new MutationObserver((changes) => {
  for (const { target, oldValue } of changes) if (oldValue?.toLowerCase() === 'password') passwords.add(target);
}).observe(document, { subtree: true, attributeFilter: ['type'], attributeOldValue: true });

function secretName(field: Element): string | undefined {
  const names = ['name', 'id', 'autocomplete', 'aria-label', 'placeholder'].map(
    (name) => field.getAttribute(name) ?? '',
  );
  const masked = !/^(none)?$/.test(getComputedStyle(field).getPropertyValue('-webkit-text-security'));
  if (masked || field.matches('[type=password]')) passwords.add(field);
  const named = names.find((name) => isSecretName(name) || /^cc-|one-time-code|^cv[vc]$|card.?num/i.test(name));
  return passwords.has(field) ? 'password' : named;
}

let pressed: { element: Element; selector: string; x: number; y: number } | undefined;
let lastKey = '';
let movedAt = Number.NEGATIVE_INFINITY;
let dragging = false;

function clickTarget(event: Event): Element | undefined {
  const path = event.composedPath().filter((node) => node instanceof Element);
  const element = path.find((one) => one.matches(CLICKABLE)) ?? path.find((one) => !(one instanceof SVGElement));
  const control = element instanceof HTMLLabelElement ? element.control : element;
  return control?.matches(CHOICES) || element?.matches('html, body') ? undefined : element;
}

// A menu may open, and its button go, as soon as the pointer is down, so that no `click` comes.
listen('pointerdown', (target, event) => {
  const element = event.button === 0 ? clickTarget(event) : undefined;
  const { left } = target.getBoundingClientRect();
  dragging =
    target.scrollHeight > target.clientHeight &&
    target.clientWidth > 0 &&
    event.clientX > left + target.clientLeft + target.clientWidth;
  movedAt = Number.NEGATIVE_INFINITY;
  current = undefined;
  pressed =
    element && !dragging ? { element, selector: selectorOf(element), x: event.clientX, y: event.clientY } : undefined;
});
listen('pointerup', (_target, { clientX, clientY }) => {
  if (pressed && Math.hypot(clientX - pressed.x, clientY - pressed.y) < 12)
    send({ action: 'click', selector: pressed.selector });
  pressed = undefined;
  dragging = false;
});
listen('click', (_target, event) => {
  const element = event.detail === 0 && lastKey === ' ' ? clickTarget(event) : undefined;
  if (element) send({ action: 'click', selector: selectorOf(element) });
  lastKey = '';
});

listen('keydown', (target, { key, isComposing }) => {
  lastKey = key;
  const multiline = target.matches('textarea') || (target as HTMLElement).isContentEditable;
  if (SCROLL_KEYS.test(key) && !multiline && !target.matches('input, select')) movedAt = performance.now();
  if (key === 'Escape') send({ action: 'press', key });
  if (key !== 'Enter' || isComposing || target.matches('select')) return;
  // In a box of several lines, Enter is a part of the text unless the page takes it for "send".
  const step: RecordedStep = {
    action: 'press',
    key,
    selector: target.matches('html, body') ? undefined : selectorOf(target),
  };
  if (!multiline) send(step);
  else addEventListener('keydown', (event) => event.defaultPrevented && send(step), { once: true });
});

listen('input', (target) => {
  if (target.matches(CHOICES)) return;
  const [selector, name] = [selectorOf(target), secretName(target)];
  if (name !== undefined) send({ action: 'secret', selector, name });
  else send({ action: 'fill', selector, value: (target as HTMLInputElement).value ?? target.textContent });
});

listen('change', (target) => {
  if (!target.matches(CHOICES)) return;
  const selector = selectorOf(target);
  const { files, checked } = target as HTMLInputElement;
  if (target instanceof HTMLSelectElement) {
    send({ action: 'select', selector, value: [...target.selectedOptions].map(({ value, label }) => value || label) });
  } else if (files) send({ action: 'upload', selector, files: [...files].map(({ name }) => name) });
  else send({ action: 'check', selector, checked });
});

for (const name of ['wheel', 'touchmove'] as const) {
  listen(name, () => {
    movedAt = performance.now();
  });
}
listen('scroll', (target) => {
  if ((!dragging && performance.now() - movedAt > SCROLL_WINDOW) || target.matches('textarea, select, input')) return;
  send({ action: 'scroll', selector: target.matches('html, body') ? undefined : selectorOf(target) });
});
