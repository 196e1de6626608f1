// Watches the document change, to tell a page that is still building itself from one that only ticks.
import { allRoots } from '../dom.js';
import { now } from './clock.js';
import { noteActivity, state } from './pending.js';

/** Three changes of text within this time are a figure that counts up, or text that is being typed. */
const RAPID = 300;
/** A page that has grown twice is given this long to grow again. */
const GROWTH_GAP = 1200;
const MEASURE_EVERY = 400;
const SAME_MOMENT = 10;

/** The page's times of its last three changes of content. */
let changedAt: number[] = [];
let measuredAt = Number.NEGATIVE_INFINITY;
let largest: number | undefined;
let grewAt: number[] = [];

export function noteChange(): void {
  state.changed = true;
  noteActivity();
}

const observer = new MutationObserver((records) => {
  noteChange();
  const isNew = now() - (changedAt.at(-1) ?? -SAME_MOMENT) >= SAME_MOMENT;
  if (isNew && records.some(({ type }) => type !== 'attributes')) changedAt = [...changedAt.slice(-2), now()];
});

export function watchChanges(root: Node): void {
  observer.observe(root, { subtree: true, childList: true, attributes: true, characterData: true });
}

/** How much the page holds. Digits do not count, so that a clock or a counter adds nothing. */
function contentSize(): number {
  let size = 0;
  for (const root of allRoots()) {
    const walker = document.createTreeWalker(root, NodeFilter.SHOW_ELEMENT | NodeFilter.SHOW_TEXT);
    for (let node = walker.nextNode(); node; node = walker.nextNode()) {
      const text = node.nodeValue ?? '-';
      size += text.length > 200 ? text.length : text.replace(/[\d.,]/g, '').length;
    }
  }
  return size;
}

/** Call it as the page's own time passes. */
export function measureGrowth(): void {
  if (now() - measuredAt < MEASURE_EVERY || (changedAt.at(-1) ?? 0) <= measuredAt) return;
  const size = contentSize();
  if (size > (largest ?? size)) grewAt = [...grewAt.slice(-1), now()];
  [largest, measuredAt] = [Math.max(size, largest ?? 0), now()];
}

/** For a page whose requests have brought it something new. */
export function forgetGrowth(): void {
  [changedAt, grewAt, largest, measuredAt] = [[], [], undefined, Number.NEGATIVE_INFINITY];
}

/** The page's time until which it counts as still growing. */
export const growingUntil = (): number => (grewAt.length < 2 ? 0 : (grewAt[1] as number) + GROWTH_GAP);

/** The page's time until which it counts as still changing fast. */
export const changingUntil = (): number => (changedAt.length < 3 ? 0 : (changedAt[0] as number) + RAPID);
