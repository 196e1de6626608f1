import { query } from '../dom.js';
import { nextFrame } from '../natives.js';
import { state } from '../settle/pending.js';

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

  /** Returns what the page was still busy with, if it did not settle. */
  async *follow(
    box: Element,
    move: () => void,
    rows: string,
  ): AsyncGenerator<Pause, string | undefined, string | undefined> {
    const drawn = (): Element[] => query(rows) ?? [];
    const texts = (): string[] => drawn().map((row) => row.textContent);
    const reach = (): number => Math.max(...drawn().map((row) => row.getBoundingClientRect().top)) + box.scrollTop;
    const before = reach();
    move();

    const isPage = box === document.scrollingElement;
    if (state.observesView) await nextFrame();
    else (isPage ? document : box).dispatchEvent(new Event('scroll', { bubbles: isPage }));
    const busy = yield 'glance';
    if (busy) return busy;

    const early = texts();
    const ready = reach() > before + 1 && !early.some((text) => UNFILLED.test(text));
    if (ready && this.#proofs >= PROOFS && ++this.#moves % RECHECK_EVERY !== 0) return undefined;
    if (!ready) await nextFrame();
    const last = yield 'brief';
    if (ready) this.#proofs = texts().join('\n') === early.join('\n') ? this.#proofs + 1 : Number.NEGATIVE_INFINITY;
    return last;
  }
}
