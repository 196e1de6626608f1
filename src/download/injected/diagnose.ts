import { distance } from 'fastest-levenshtein';
import { allRoots, isVisible, OVERLAY, parentOf } from './dom.js';

export interface NearMiss {
  /** Edits for each letter of the part of the selector; 0 where that part does match. */
  gap: number;
  element: string;
}

const MAX_ELEMENTS = 20_000;
const MAX_GAP = 0.45;

const oneLine = (text: string): string => text.slice(0, 400).replace(/\s+/g, ' ').trim();

/** A selector for the element, and the start of its text. `first` is a class that has to be in it. */
function describe(element: Element, first?: string): string {
  const id = element.getAttribute('id');
  const classes = first ? [first] : id ? [] : [...element.classList].slice(0, 2);
  const names = [id && !first ? `#${CSS.escape(id)}` : '', ...classes.map((name) => `.${CSS.escape(name)}`)];
  // biome-ignore lint/performance/useDomNodeTextContent: innerText keeps blocks apart, though an SVG element has none
  const text = oneLine((element as HTMLElement).innerText || element.textContent);
  const quoted = text && ` "${text.length > 40 ? `${text.slice(0, 40)}…` : text}"`;
  return `${element.localName}${names.join('').slice(0, 100)}${quoted}`;
}

/** The parts of a selector that name something, each with the way to read such names off an element. */
function cluesOf(selector: string): [string, (element: Element) => [name: string, shown: () => string][]][] {
  const clues: ReturnType<typeof cluesOf> = [];
  const rest = selector
    .replace(/(?:text\(|text-is\(|text=|role=\w+\[name=|text\(\)\s*=)\s*['"]?([^'")\]]+)['"]?/g, (_all, text) => {
      clues.push([text, (at) => (at.childElementCount > 1 ? [] : [[oneLine(at.textContent), () => describe(at)]])]);
      return '';
    })
    .replace(/\[@?([\w-]+)[~*^$|]?=\s*['"]?([^'"\]]+)['"]?[^\]]*\]/g, (_all, name, value) => {
      const shown = (at: Element): string =>
        describe(at).replace(/^[\w-]+/, (tag) => `${tag}[${name}="${at.getAttribute(name)?.slice(0, 80)}"]`);
      clues.push([value, (at) => [[at.getAttribute(name) ?? '', () => shown(at)]]]);
      return '';
    });
  // A dot for a hash is a common slip, so each is held against both.
  for (const [name] of rest.matchAll(/[.#][\w-]+/g)) {
    clues.push([
      name,
      (at) => [
        [`#${at.getAttribute('id') ?? ''}`, () => describe(at)],
        ...[...at.classList].map((one): [string, () => string] => [`.${one}`, () => describe(at, one)]),
      ],
    ]);
  }
  if (clues.length === 0)
    clues.push([rest.match(/[\w-]+$/)?.[0] ?? rest, (at) => [[at.localName, () => describe(at)]]]);
  return clues;
}

/** The element that a selector with no match was most likely meant for. */
export function nearMiss(selector: string): NearMiss | undefined {
  const elements = allRoots()
    .flatMap((root) => [...root.querySelectorAll(`:not(html,head,head *,script,style,[${OVERLAY}],[${OVERLAY}] *)`)])
    .slice(0, MAX_ELEMENTS);
  const nearest = cluesOf(selector).flatMap(([clue, namesOf]) => {
    let best: NearMiss | undefined;
    for (const [name, shown] of elements.flatMap(namesOf)) {
      if (name.length < 2 || name.length > 3 * clue.length) continue;
      const [given, real] = [clue.toLowerCase(), name.toLowerCase()];
      const edits = name === clue ? 0 : Math.max(0.5, distance(given, real)) / Math.max(clue.length, name.length);
      const gap = clue.length > 3 && real.includes(given.slice(1)) ? Math.min(edits, MAX_GAP) : edits;
      if (gap <= MAX_GAP && gap < (best?.gap ?? 1)) best = { gap, element: shown() };
    }
    return best ?? [];
  });
  return nearest.find(({ gap }) => gap > 0) ?? nearest.at(-1);
}

/** What keeps a person from using the element, if anything that can be seen does. */
export function obstacle(element: Element): string | undefined {
  const name = describe(element);
  for (let at: Element | undefined = element; at; at = parentOf(at)) {
    const { display, visibility } = getComputedStyle(at);
    const parent = parentOf(at);
    const inherited = parent && getComputedStyle(parent).visibility === visibility;
    const rule =
      display === 'none' ? 'display: none' : visibility !== 'visible' && !inherited && `visibility: ${visibility}`;
    if (rule) return `${name} is hidden by ${rule}${at === element ? '' : ` on ${describe(at).replace(/ ".*/, '')}`}.`;
  }
  if (element.closest('details:not([open])') && !isVisible(element)) return `${name} is inside a closed <details>.`;
  if (!isVisible(element)) return `${name} has no size.`;
  if (element.matches(':disabled, [aria-disabled=true]')) return `${name} is disabled.`;
  if (element.matches('[readonly]')) return `${name} is read-only.`;

  const { left, top, width, height } = element.getBoundingClientRect();
  const hit = (element.getRootNode() as Document).elementFromPoint(left + width / 2, top + height / 2);
  if (!hit) return `${name} lies outside the window.`;
  if (getComputedStyle(element).pointerEvents === 'none') return `${name} has pointer-events: none.`;
  if (element.contains(hit)) return element.getAnimations().length > 0 ? `${name} keeps moving.` : undefined;
  let cover = hit;
  while (!cover.id && !cover.className && cover.parentElement?.contains(element) === false) cover = cover.parentElement;
  return `${name} is covered by ${describe(cover)}. Dismiss that first, with a click() or with consent: 'reject'.`;
}
