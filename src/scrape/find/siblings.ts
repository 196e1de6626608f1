// Sorts elements into groups of one kind.
import type { Element } from 'domhandler';
import { classesOf, isPassing } from './classes.js';
import { groupBy, partsOf, spread, sum, tally } from './tree.js';

const SAMPLE = 40;
const MAX_FEATURES = 150;
/** Of one tag, so many kinds are told apart. */
const MAX_KINDS = 30;
const shapes = new WeakMap<Element, Set<string>>();

const lastingClasses = (element: Element): string[] => classesOf(element).filter((name) => !isPassing(name));

/** The tags and classes inside it, each with its depth. */
function shapeOf(element: Element): Set<string> {
  const known = shapes.get(element);
  if (known) return known;
  const shape = new Set<string>();
  let level = partsOf(element);
  for (let depth = 0; level.length > 0 && shape.size < MAX_FEATURES; depth++) {
    for (const part of level) shape.add(`${depth} ${part.name}`).add(`${part.name}.${lastingClasses(part)[0] ?? ''}`);
    level = level.slice(0, MAX_FEATURES).flatMap(partsOf);
  }
  shapes.set(element, shape);
  return shape;
}

/** What more than half of them have inside. */
function usualShape(elements: readonly Element[]): Set<string> {
  const some = spread(elements, SAMPLE);
  const counts = tally(some.flatMap((element) => [...shapeOf(element)]));
  return new Set(counts.filter(([, count]) => 2 * count > some.length).map(([feature]) => feature));
}

function overlap(a: Set<string>, b: Set<string>): number {
  const shared = [...a].filter((feature) => b.has(feature)).length;
  return a.size + b.size === 0 ? 1 : shared / (a.size + b.size - shared);
}

/** How like the usual one each of them is inside, from 0 to 1. */
export function likenesses(elements: readonly Element[]): number[] {
  const usual = usualShape(elements);
  return elements.map((element) => overlap(shapeOf(element), usual));
}

export const meanLikeness = (elements: readonly Element[]): number =>
  sum(likenesses(spread(elements, SAMPLE))) / Math.min(elements.length, SAMPLE);

/** Splits elements of one tag by the class that most of them share, then by the next. Those left over come last. */
function byClass(elements: Element[]): Element[][] {
  const groups: Element[][] = [];
  let rest = elements;
  while (groups.length < MAX_KINDS) {
    const [name] = tally(rest.flatMap(lastingClasses))[0] ?? [];
    if (name === undefined) break;
    const split = groupBy(rest, (element) => classesOf(element).includes(name));
    groups.push(split.get(true) ?? []);
    rest = split.get(false) ?? [];
  }
  return rest.length > 0 ? [...groups, rest] : groups;
}

/** Groups of one tag and class. A class that only some rows have, such as `sold-out`, does not part them. */
export function kindsOf(elements: readonly Element[]): Element[][] {
  const order = new Map(elements.map((element, at) => [element, at]));
  return [...groupBy(elements, ({ name }) => name).values()].flatMap((ofTag) => {
    const kinds: { members: Element[]; shape: Set<string> }[] = [];
    for (const members of byClass(ofTag)) {
      const shape = usualShape(members);
      // Two boxes with the same cards are two lists.
      const like = ofTag.length > 2 && kinds.find((kind) => overlap(kind.shape, shape) >= 0.7);
      if (like) like.members = like.members.concat(members);
      else kinds.push({ members, shape });
    }
    return kinds.map(({ members }) => members.sort((a, b) => (order.get(a) ?? 0) - (order.get(b) ?? 0)));
  });
}
