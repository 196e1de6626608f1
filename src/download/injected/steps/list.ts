// Knows the matches of a selector again, after the page has redrawn, moved or reloaded them.
import { isVisible } from '../dom.js';
import { mix } from './pieces.js';

/** One list of matches, as Node keeps it for a frame. */
export interface Listed {
  id: number;
  /** What each match looked like. */
  keys: number[];
}

const NAMING = /^(id|href|src|alt|title|aria-label|value|onclick|d|row-id|data-(.*[-_])?(id|key|href|url|name))$/;
/** Two, since `revealLinks` may run inside a `clickEach`. */
const MAX_LISTS = 2;

/** The elements that this document had for each list. */
const originals = new Map<number, Element[]>();

function keyOf(element: Element): number {
  const names = element.getAttributeNames().filter((name) => NAMING.test(name));
  return mix(0, [element.textContent.slice(0, 2000), ...names.map((name) => element.getAttribute(name))].join('\n'));
}

function remember(id: number, elements: Element[]): void {
  originals.delete(id);
  originals.set(id, elements);
  if (originals.size > MAX_LISTS) originals.delete(originals.keys().next().value as number);
}

export function noteMatches(elements: Element[], id: number): number[] {
  remember(id, elements);
  return elements.map(keyOf);
}

/** For each of the matches `indexes`, where it is among `elements` now, or -1. */
export function findMatches(
  elements: Element[],
  { id, keys }: Listed,
  indexes: number[],
  byPosition: boolean,
): number[] {
  const now = elements.map(keyOf);
  const own = originals.get(id) ?? [];
  remember(id, own);
  const placesOf = (all: number[], key?: number): number[] => all.flatMap((one, at) => (one === key ? at : []));
  return indexes.map((index) => {
    const same = elements.indexOf(own[index] as Element);
    if (same >= 0 && now[same] === keys[index]) return same;
    // Of matches that look alike, those that have gone are taken for the ones that were clicked.
    const [were, are] = [placesOf(keys, keys[index]), placesOf(now, keys[index])];
    const alike = are[were.indexOf(index) - Math.max(0, were.length - are.length)];
    return alike ?? (same >= 0 ? same : byPosition && now.length === keys.length ? index : -1);
  });
}

/** Whether any of the list's own elements is still on show. */
export const showsMatches = (id: number): boolean =>
  originals.get(id)?.some((element) => element.isConnected && isVisible(element)) ?? false;

interface History {
  currentEntry: { key: string };
  entries(): { key: string }[];
  traverseTo(key: string): { committed: Promise<unknown>; finished: Promise<unknown> };
}

const { navigation } = window as unknown as { navigation?: History };

/** Names the history's present entry, where the browser can. */
export const historyKey = (): string | undefined => navigation?.currentEntry?.key;

/** Goes to an entry of the history, and tells whether there is such a way. */
export function traverseTo(key: string | undefined): boolean {
  if (key === undefined || key === historyKey() || !navigation?.entries().some((entry) => entry.key === key))
    return false;
  for (const outcome of Object.values(navigation.traverseTo(key))) outcome.catch(() => {});
  return true;
}

/** Gives matches their `href`, and tells how many of them it found. */
export function linkMatches(elements: Element[], listed: Listed, links: [index: number, href: string][]): number {
  const places = findMatches(
    elements,
    listed,
    links.map(([index]) => index),
    true,
  );
  for (const [at, [, href]] of links.entries()) elements[places[at] as number]?.setAttribute('href', href);
  return places.filter((place) => place >= 0).length;
}
