// The calls by which Node drives a scroll, and what they keep between them.
import { hasInnerTrees, query } from '../dom.js';
import { notePictures } from '../snapshot/pictures.js';
import { type Edits, serialise } from '../snapshot/serialise.js';
import { boxesFor } from './boxes.js';
import { Collection } from './collection.js';
import type { Pause } from './pace.js';
import { type Leg, type Progress, Scroller } from './scroller.js';

const collections = new Map<string, Collection>();
let scroller: Scroller | undefined;
let running: AsyncGenerator<Pause, Progress, string | undefined> | undefined;

/** The collected rows, for a snapshot to write. */
export function takeEdits(): Edits {
  const edits: Edits = { instead: new Map(), append: new Map() };
  for (const [selector, collection] of collections) collection.edit(edits, query(selector) ?? []);
  return edits;
}

export const scrolling = {
  /** How often plain CSS matches, or -1 if it is not that; and whether frames or shadow roots could hold more. */
  probe: (selector: string) => ({ count: query(selector)?.length ?? -1, deep: hasInnerTrees() }),

  forgetCollected: (): void => collections.clear(),

  beginScroll({ container, row, collect }: { container?: Element; row?: Element; collect?: string }): void {
    const htmlOf = (element: Element): string => serialise(element, {}).join('');
    if (collect && !collections.has(collect)) collections.set(collect, new Collection(htmlOf));
    scroller = new Scroller(boxesFor(container, row), notePictures, collections.get(collect ?? ''));
  },

  /**
   * Begins a leg, or goes on with it after a pause in which the page has settled or stayed `busy`. It gives the next
   * pause, or the leg's end. In a document that came after `beginScroll` it gives null.
   */
  async scroll({
    leg,
    busy,
  }: {
    leg?: Leg;
    busy?: string;
  }): Promise<Pause | (Progress & { collected?: number }) | null> {
    if (leg) running = scroller?.run(leg);
    const next = await running?.next(busy);
    return next?.done ? { ...next.value, collected: scroller?.rows?.size } : (next?.value ?? null);
  },

  /** Takes in rows that Playwright matched, and tells whether any was new. */
  takeRows(elements: Element[]): boolean {
    const before = scroller?.rows?.size;
    scroller?.take(elements);
    return scroller?.rows?.size !== before;
  },
};
