import { nextFrame } from '../natives.js';
import { state } from '../settle/pending.js';
import type { Collection } from './collection.js';
import { withoutFigures } from './sightings.js';
import { pageBox, type Track } from './track.js';

/** How thoroughly Node is to let the page settle before a scroll goes on. */
export type Pause = 'glance' | 'brief' | 'whole';

/** Timers that a list has to be seen not to need, in a row, before they are skipped. */
const PROOFS = 3;
const RECHECK_EVERY = 25;
const UNFILLED = /^\W*$|loading|scrolling|…|\.\.\./i;

/**
 * Waits for a virtual list to redraw after a move. Most redraw on the scroll event and then set a timer only to learn
 * that scrolling has stopped, which over hundreds of moves would put the clock minutes ahead. So the event is sent at
 * once, and timers are skipped for as long as the rows are seen not to depend on them.
 */
export class Pace {
  #proofs = 0;
  #moves = 0;

  /** `drawn` gives what a move brings more of: rows, or cells. */
  constructor(
    readonly rows: Collection,
    readonly drawn: () => Element[],
  ) {}

  /** Returns what the page was still busy with, if it did not settle. */
  async *follow(track: Track, move: () => void): AsyncGenerator<Pause, string | undefined, string | undefined> {
    const { rows } = this;
    const texts = (): string[] => rows.matches().map((row) => row.textContent);
    const reach = (): number => Math.max(...this.drawn().map((one) => track.span(one).near)) + track.position();
    const before = reach();
    move();

    const isPage = track.box === pageBox();
    if (state.observesView) await nextFrame();
    else (isPage ? document : track.box).dispatchEvent(new Event('scroll', { bubbles: isPage }));
    const busy = yield 'glance';
    if (busy) return busy;

    const early = texts();
    const ready = reach() > before + 1 && !early.some((text) => UNFILLED.test(text));
    if (ready && this.#proofs >= PROOFS && ++this.#moves % RECHECK_EVERY !== 0) return undefined;
    if (!ready) await nextFrame();
    const last = yield 'brief';
    if (!ready) return last;
    const [was, is] = [early.join('\n'), texts().join('\n')];
    // Figures that change may be ticks, or may have come late. That proves nothing until rows have been seen to tick.
    if (withoutFigures(was) !== withoutFigures(is)) this.#proofs = Number.NEGATIVE_INFINITY;
    else this.#proofs = was === is || rows.ticks ? this.#proofs + 1 : Math.min(this.#proofs, 0);
    return last;
  }
}
