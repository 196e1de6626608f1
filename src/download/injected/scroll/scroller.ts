import { isDisplayed, query } from '../dom.js';
import { nextFrame, realNow } from '../natives.js';
import { state } from '../settle/pending.js';
import { pageBox } from './boxes.js';
import type { Collection } from './collection.js';
import { Pace, type Pause } from './pace.js';

export interface Leg {
  /** What is left of each bound. */
  ms: number;
  steps: number;
  loads: number;
  maxSize: number;
  /** Plain CSS. Where either is not, the caller matches it between single moves. */
  until?: string;
  collect?: string;
  single: boolean;
  pictures: boolean;
}

export interface Progress {
  steps: number;
  loads: number;
  moved: boolean;
  ended?: 'bottom' | 'end' | 'until' | 'maxSteps' | 'timeout' | 'maxSize' | 'stuck';
  /** What a move that got stuck was waiting for. */
  busy?: string;
}

/** Two views overlap, so that nothing falls between them. */
const STRIDE = 0.9;

/** Moves boxes down view by view, and after each move waits for the work that the move set off. */
export class Scroller {
  #box: Element;
  readonly #rest: Element[];
  readonly #pace = new Pace();
  /** Where the box last grew. A loader that stayed in view fires only if it is passed once more. */
  #grewAt?: number;
  #height = 0;
  /** Rows are taken in on the way down only, not while a stretch is passed again. */
  #furthest = 0;
  /** The content's height when the bottom was reached. */
  #bottom?: number;
  /** Whether the last move brought no row, even after a patient wait. */
  #dry = false;

  constructor(
    [box = pageBox(), ...rest]: Element[],
    readonly notePictures: () => void,
    readonly rows?: Collection,
  ) {
    this.#box = box;
    this.#rest = rest;
    this.#show();
  }

  take(elements: Element[]): void {
    const { scrollTop } = this.#box;
    if (scrollTop < this.#furthest) return;
    this.rows?.add(elements, this.#viewTop() - scrollTop);
  }

  async *run(leg: Leg): AsyncGenerator<Pause, Progress, string | undefined> {
    const { rows } = this;
    const deadline = realNow() + leg.ms;
    const progress: Progress = { steps: 0, loads: 0, moved: false };
    const look = (): void => {
      if (leg.collect) this.take(query(leg.collect) ?? []);
      if (leg.pictures) this.notePictures();
    };
    look();
    do {
      if (leg.until && query(leg.until)?.some(isDisplayed)) return { ...progress, ended: 'until' };
      if (this.#bottom === this.#box.scrollHeight && !this.#nextBox()) return { ...progress, ended: 'end' };
      if (progress.steps >= leg.steps || progress.loads >= leg.loads) return { ...progress, ended: 'maxSteps' };
      if (realNow() >= deadline) return { ...progress, ended: 'timeout' };
      if ((rows?.characters ?? 0) > leg.maxSize) return { ...progress, ended: 'maxSize' };

      const box = this.#box;
      const { scrollTop: from, clientHeight: view } = box;
      const height = this.#height;
      const collected = rows?.size;
      const grew = (): boolean => box.scrollHeight > height;
      let to = from;
      const move = (): void => {
        to = this.#moveTo(from + this.#stride());
      };
      let busy: string | undefined;
      if (rows?.recycles && leg.collect) busy = yield* this.#pace.follow(box, move, leg.collect);
      else {
        move();
        await nextFrame();
        busy = yield 'brief';
      }
      if (grew()) {
        // Scroll anchoring follows the footer down, past all that has just come in.
        if (box.scrollTop > to + 1 && !rows?.recycles) {
          this.#moveTo(to);
          await nextFrame();
        }
        this.#grewAt = to;
        this.#furthest = 0;
        // A virtual list also grows as it measures its rows, far from its end.
        if (!rows?.recycles || to + 3 * view >= height) progress.loads++;
      }
      look();
      if (leg.collect && to > from && !grew() && rows?.size === collected) {
        // The rows have run out in mid-view: it is the list's end, or the list redraws on a beat.
        if (!this.#dry && this.#endsInView()) yield 'whole';
        look();
        this.#dry = this.#endsInView() && rows?.size === collected;
      } else this.#dry = false;
      const isNew = grew() || rows?.size !== collected;
      this.#height = box.scrollHeight;
      if (isNew) progress.steps++;
      progress.moved ||= to > from;
      if (busy && !isNew && realNow() < deadline) return { ...progress, ended: 'stuck', busy };
      if (to > from || isNew) continue;
      if (this.#grewAt === undefined || rows?.recycles || to === 0) {
        this.#bottom = this.#height;
        return { ...progress, ended: 'bottom' };
      }
      this.#furthest = to;
      this.#moveTo(this.#grewAt - view);
      this.#grewAt = undefined;
      await nextFrame();
    } while (!leg.single);
    return progress;
  }

  #nextBox(): boolean {
    const next = this.#rest.shift();
    if (!next) return false;
    [this.#box, this.#bottom, this.#furthest] = [next, undefined, 0];
    this.#show();
    return true;
  }

  #show(): void {
    this.#height = this.#box.scrollHeight;
    this.#grewAt = state.observesView ? this.#box.scrollTop : undefined;
    if (this.#box !== pageBox()) this.#box.scrollIntoView({ block: 'nearest', behavior: 'instant' });
  }

  #viewTop(): number {
    return this.#box === pageBox() ? 0 : this.#box.getBoundingClientRect().top;
  }

  #endsInView(): boolean {
    const last = this.rows?.last?.getBoundingClientRect();
    return last !== undefined && last.bottom - this.#viewTop() < Math.min(this.#box.clientHeight, innerHeight);
  }

  /** Never past the last row that is drawn, since a virtual list would skip the rows between. */
  #stride(): number {
    const view = Math.min(this.#box.clientHeight, innerHeight) * STRIDE;
    const last = this.rows?.last?.getBoundingClientRect();
    if (!last || last.bottom - this.#viewTop() < 2) return view;
    const reach = Math.max(last.top - this.#viewTop(), Math.min(last.height, view));
    return this.rows?.recycles && !state.observesView ? reach : Math.min(reach, view);
  }

  #moveTo(top: number): number {
    this.#box.scrollTo({ top, behavior: 'instant' });
    return this.#box.scrollTop;
  }
}
