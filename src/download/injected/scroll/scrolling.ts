// The calls by which Node drives a scroll, and what they keep between them.
import { hasInnerTrees, query } from '../dom.js';
import type { Edits } from '../snapshot/serialise.js';
import { Collection } from './collection.js';
import { type Course, makePasses } from './passes.js';
import { type Bounds, type Ending, type Moves, Scroller, type Wait } from './scroller.js';

export interface Progress {
  /** The wait that Node is to make, or how the scroll has ended. */
  next: { wait: Wait } | { ended: Ending; busy?: string };
  steps: number;
  moved: boolean;
  collected?: number;
  /** Whether a row has had the spider's key. */
  hasKey?: boolean;
}

const collections = new Map<string, Collection>();
let running: { scroller: Scroller; moves: Moves } | undefined;

/** The collected rows, for a snapshot to write. */
export function takeEdits(endsWithScroll: boolean): Edits {
  const edits: Edits = { instead: new Map(), append: new Map() };
  const untouched = endsWithScroll ? running?.scroller.rows : undefined;
  for (const collection of collections.values()) collection.edit(edits, collection !== untouched);
  return edits;
}

export const scrolling = {
  /** How often plain CSS matches, or -1 if it is not that; and whether frames or shadow roots could hold more. */
  probe: (selector: string) => ({ count: query(selector)?.length ?? -1, deep: hasInnerTrees() }),

  beginScroll({ collect, bounds, ...course }: Course & { collect?: string; bounds: Bounds }): void {
    if (collect && !collections.has(collect)) collections.set(collect, new Collection(collect));
    const scroller = new Scroller(bounds, collections.get(collect ?? ''));
    running = { scroller, moves: makePasses(scroller, course) };
  },

  /**
   * Goes on until the next wait, after one in which the page has settled or stayed `busy`. In a document that came
   * after `beginScroll` it gives null.
   */
  async scroll({ busy, hasArrived = false }: { busy?: string; hasArrived?: boolean }): Promise<Progress | null> {
    if (!running) return null;
    const { scroller, moves } = running;
    scroller.hasArrived = hasArrived;
    const { done, value } = await moves.next(busy);
    const { steps, moved, rows } = scroller;
    const next = done ? { ended: value ?? 'end', busy: scroller.busy } : { wait: value };
    return { next, steps, moved, collected: rows?.size, hasKey: rows?.hasKey };
  },

  /** Takes the rows that Playwright matched. */
  handRows: (elements: Element[]): void => running?.scroller.rows?.hand(elements),

  /** Drops all that has been collected, so that the next snapshot has only what the page shows. */
  forgetCollected(): void {
    collections.clear();
    running = undefined;
  },
};
