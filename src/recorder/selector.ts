// Runs in the page.
import { allRoots } from '../download/injected/dom.js';
import { isStable, STATES, TEST_IDS } from './stable-names.js';

const NAMES = ['name', 'aria-label', 'placeholder', 'title', 'alt', 'for'];

/** A CSS selector, and text that its match has to hold. */
interface Way {
  css: string;
  text?: string;
}

const quote = (text: string): string => `"${text.replace(/["\\]/g, '\\$&')}"`;
const textOf = (element: Element): string => (element.textContent ?? '').replace(/\s+/g, ' ').trim();
const spell = ({ css, text }: Way): string => (text ? `${css}:has-text(${quote(text)})` : css);
const outer = (element: Element): Element | undefined =>
  element.parentElement ?? (element.parentNode as ShadowRoot | null)?.host;

/** The most lasting first. */
function waysTo(element: Element, withText: boolean): Way[] {
  const tag = CSS.escape(element.localName);
  const by = (name: string, prefix = tag): string[] => {
    const value = element.getAttribute(name);
    return value && value.length <= 80 && !/[\n\r\f]/.test(value) ? [`${prefix}[${name}=${quote(value)}]`] : [];
  };
  const id = element.getAttribute('id') ?? '';
  const classes = [...element.classList].filter((name) => isStable(name) && !STATES.test(name)).slice(0, 6);
  const choice = element.matches('[type=radio], [type=checkbox]') ? by('value', by('name')[0]) : [];
  const typedIn = element.matches('input, textarea, select, [contenteditable]');
  const whole = withText && !typedIn ? textOf(element) : '';
  // A count at the end, as in "Load more (40 left)", changes with each click.
  const texts = [...new Set([whole.replace(/[\s(]+\d.*/, ''), whole])].filter(
    (text) => text.length > 0 && text.length <= 50,
  );
  const css = (list: string[]): Way[] => list.map((one) => ({ css: one }));
  return [
    ...css([...TEST_IDS.flatMap((name) => by(name, '')), ...(isStable(id) ? [`#${id}`] : []), ...choice]),
    ...css(NAMES.flatMap((name) => (name === 'for' && !isStable(element.getAttribute(name) ?? '') ? [] : by(name)))),
    ...texts.flatMap((text) =>
      [tag, ...by('role'), ...classes.map((name) => `${tag}.${name}`)].map((one) => ({ css: one, text })),
    ),
    ...css([...classes.map((name) => `${tag}.${name}`), ...by('href'), ...by('type'), ...by('role'), tag]),
  ];
}

/** What Playwright would find: its CSS reaches into open shadow roots, and its text ignores case. */
function matchesOf({ css, text }: Way, roots: ParentNode[]): Element[] {
  const found = roots.flatMap((root) => [...root.querySelectorAll(css)]);
  return text ? found.filter((element) => textOf(element).toLowerCase().includes(text.toLowerCase())) : found;
}

function isInside(element: Element, scope: Element): boolean {
  for (let at = outer(element); at; at = outer(at)) if (at === scope) return true;
  return false;
}

/** A selector that matches `element` alone, by the names that are least likely to change. */
export function selectorFor(element: Element): string {
  const roots = allRoots();
  const only = (found: Element[], wanted: Element): boolean => found.length === 1 && found[0] === wanted;
  const nameOf = (one: Element, withText: boolean): string | undefined => {
    const way = waysTo(one, withText).find((each) => only(matchesOf(each, roots), one));
    return way && spell(way);
  };
  const own = nameOf(element, true);
  if (own) return own;

  const ways = waysTo(element, true).map((way) => ({ way, found: matchesOf(way, roots) }));
  let path = '';
  for (let at: Element = element, scope = outer(at); scope; at = scope, scope = outer(at)) {
    const { localName, parentNode } = at;
    const place = [...(parentNode?.children ?? [])].filter((one) => one.localName === localName).indexOf(at) + 1;
    path = ` > ${CSS.escape(localName)}:nth-of-type(${place})${path}`;
    const around = scope;
    const name = nameOf(around, true);
    if (!name) continue;
    const inner = ways.find(({ found }) =>
      only(
        found.filter((one) => isInside(one, around)),
        element,
      ),
    );
    return inner ? `${name} ${spell(inner.way)}` : name + path;
  }
  return `:root${path}`;
}
