import { isDisplayed, query } from '../dom.js';
import { nextFrame, realNow } from '../natives.js';
import { state } from '../settle/pending.js';
import { noteImages } from '../snapshot/images.js';
import { cellsOf, sideOf } from './cells.js';
import type { Collection } from './collection.js';
import { Pace, type Pause } from './pace.js';
import { pageBox, type Track } from './track.js';
import { turnWheel, WheelTrack } from './wheel.js';

export interface Bounds {
  ms: number;
  steps: number;
  loads: number;
  maxSize: number;
  /** Plain CSS. Node matches any other selector in the pauses. */
  until?: string;
  pictures: boolean;
}

export type Ending = 'end' | 'until' | 'maxSteps' | 'timeout' | 'maxSize' | 'stuck';

/** At what may be the `last` of a list, the page gets all the time that it needs. */
export type Wait = Pause | 'last';

/** It yields its waits, and is told after each what the page is still busy with. */
export type Moves<Result = Ending | undefined> = AsyncGenerator<Wait, Result, string | undefined>;

/** Two views overlap, so that nothing falls between them. */
const STRIDE = 0.9;

/** Moves a box view by view, and after each move waits for the work that the move set off. */
export class Scroller {
  steps = 0;
  moved = false;
  /** What a move that got stuck was waiting for. */
  busy?: string;
  /** Node has found `until`. */
  hasArrived = false;
  #loads = 0;
  readonly #deadline: number;
  readonly #paces?: { rows: Pace; cells: Pace };
  /** How much of the view is covered, as by a header, so that the list draws no rows there. */
  #covered = 0;
  /** The way in which the columns are to be passed next, if they have to be. */
  #across?: Track;

  constructor(
    readonly bounds: Bounds,
    readonly rows?: Collection,
  ) {
    this.#deadline = realNow() + bounds.ms;
    this.#paces = rows && {
      rows: new Pace(rows, () => rows.matches()),
      cells: new Pace(rows, () => this.#cells().moving),
    };
  }

  /** Goes to the end of a track, and along `across` at each stop. Gives the bound that came first, if one did. */
  async *pass(track: Track, across?: Track): Moves {
    const { rows } = this;
    if (track.box !== pageBox()) track.box.scrollIntoView({ block: 'nearest', inline: 'nearest', behavior: 'instant' });
    this.#look(track);
    this.#across = across;
    yield* this.#sweep(track, true);
    /** Where the box last grew. A loader that stayed in view fires only if it is passed once more. */
    let grewAt = state.observesView ? track.position() : undefined;
    /** Whether the last move brought no row, even after a patient wait. */
    let isDry = false;
    let extensions: number | undefined;

    for (let { length } = track; ; ) {
      const bound = this.#bound();
      if (bound) return bound;
      const [from, size] = [track.position(), rows?.size];
      const grew = (): boolean => track.length > length;
      const gained = (): boolean => (rows?.size ?? 0) > (size ?? 0);
      const to = yield* this.#advance(track, length);
      if (to === undefined) return undefined;
      const moved = Math.max(to, track.position()) > from + 0.5;
      if (rows && moved && !grew() && !gained()) {
        // The rows have run out in mid-view: it is the list's end, or the list redraws on a beat.
        if (!isDry && this.#endsInView(track)) {
          yield 'whole';
          this.#look(track);
        }
        isDry = this.#endsInView(track) && !gained();
      } else isDry = false;

      const isNew = grew() || gained() || (moved && !rows && track instanceof WheelTrack);
      if (grew()) grewAt = to;
      // A virtual list also grows as it measures its rows, far from its end.
      const isLoad = grew() ? !rows?.recycles || to + 3 * track.view >= length : gained() ? !moved : isNew;
      if (isLoad) this.#loads++;
      if (isNew) this.steps++;
      length = track.length;
      this.moved ||= moved;
      if (this.busy && !isNew) return 'stuck';
      if (moved || isNew) yield* this.#sweep(track);
      else if (grewAt !== undefined && !rows?.recycles && to > 0) {
        track.moveTo(grewAt - track.view);
        grewAt = undefined;
        await nextFrame();
      } else {
        const before = rows?.extensions;
        yield 'last';
        this.#look(track);
        const isExtended = rows?.extensions !== before || track.position() > to + track.view / 2;
        // A live list also grows behind the view, and would never end.
        const growsBehind = rows !== undefined && rows.extensions === extensions;
        if (!isExtended && (track.length === length || growsBehind)) return this.#hasArrived() ? 'until' : undefined;
        if (track.length === length) this.#loads++;
        extensions = rows?.extensions;
        yield* this.#sweep(track);
      }
    }
  }

  /** Jumps, and lets the page catch up. */
  async *jump(track: Track, position: number): Moves<void> {
    track.moveTo(position);
    await nextFrame();
    this.busy = yield 'brief';
  }

  #hasArrived(): boolean {
    const { until } = this.bounds;
    return this.hasArrived || (until !== undefined && (query(until)?.some(isDisplayed) ?? false));
  }

  #bound(): Ending | undefined {
    const { steps, loads, maxSize } = this.bounds;
    if (this.#hasArrived()) return 'until';
    if (this.steps >= steps || this.#loads >= loads) return 'maxSteps';
    if (realNow() >= this.#deadline) return 'timeout';
    return (this.rows?.characters ?? 0) > maxSize ? 'maxSize' : undefined;
  }

  #look({ sign }: Track): void {
    this.rows?.take(sign);
    if (this.bounds.pictures) noteImages();
  }

  /** Makes one move, and gives where it went to; or nothing, if the box cannot be moved in this way. */
  async *#move(track: Track, stride: number, pace?: Pace): Moves<number | undefined> {
    const from = track.position();
    let to = from;
    const move = (): void => {
      to = track.moveTo(from + stride);
    };
    if (pace && from + 1 < track.range && !(track instanceof WheelTrack)) {
      this.busy = yield* pace.follow(track, move);
      return to;
    }
    move();
    if (track instanceof WheelTrack && !track.isHeard) return undefined;
    // Some lists load more when a visitor goes on turning the wheel at their end.
    if (to === from && !(track instanceof WheelTrack)) turnWheel(track.box, track, stride);
    await nextFrame();
    this.busy = yield 'brief';
    return to;
  }

  /** Moves on by one stride, sees that nothing was skipped, and takes in the rows. */
  async *#advance(track: Track, length: number): Moves<number | undefined> {
    const { rows } = this;
    const [first, last] = [() => this.#edge(track, -1), () => this.#edge(track, 1)];
    const reached = (last()?.far ?? 0) + track.position();
    const to = yield* this.#move(track, this.#stride(track), rows?.recycles ? this.#paces?.rows : undefined);
    if (to === undefined) return undefined;
    // Scroll anchoring follows the footer, past all that has just come in.
    if (track.length > length && track.position() > to + (rows?.recycles ? track.view : 1)) yield* this.jump(track, to);
    this.#look(track);

    const next = rows && !rows.overlaps && !(track instanceof WheelTrack) ? first() : undefined;
    const gap = next ? next.near + track.position() - reached : 0;
    if (!next || gap < (next.far - next.near) / 2 || this.#covered + gap > track.view / 2) return to;
    this.#covered += gap;
    yield* this.jump(track, to - gap - (next.far - next.near));
    this.#look(track);
    return track.position();
  }

  /** Passes all columns of the rows that are drawn, each time in the other way than before. */
  async *#sweep(track: Track, isFirst = false): Moves<void> {
    const { rows } = this;
    const across = this.#across;
    if (!across) return;
    if (isFirst && across.position() > 0) {
      yield* this.jump(across, 0);
      this.#look(track);
    }
    const drawn = (): string => rows?.seen.map(({ look }) => look).join() ?? '';
    const before = drawn();
    let changes = !rows?.seen.some(({ blank }) => !blank);
    while (across instanceof WheelTrack || across.position() + 1 < across.range) {
      if (realNow() >= this.#deadline) return;
      const from = across.position();
      yield* this.#move(across, this.#columnStride(across), this.#paces?.cells);
      this.#look(track);
      changes ||= drawn() !== before;
      if (across.position() <= from) break;
    }
    // A grid that draws all its columns at once needs no second look.
    this.#across = changes ? across.turned() : undefined;
  }

  /** The cells of one row that scroll, and the width of those that are pinned. */
  #cells(): { moving: Element[]; pinned: number } {
    const matches = this.rows?.matches() ?? [];
    const row = matches[matches.length >> 1];
    const all = row ? cellsOf(row) : [];
    const moving = all.filter((cell) => sideOf(cell, row as Element) === 0);
    return { moving, pinned: all.reduce((sum, cell) => sum + (moving.includes(cell) ? 0 : cell.clientWidth), 0) };
  }

  #columnStride(across: Track): number {
    return Math.max(across.view - this.#cells().pinned, across.view / 5) * STRIDE;
  }

  /** Where the foremost row with content is (1), or the hindmost (-1). */
  #edge(track: Track, end: number): { near: number; far: number } | undefined {
    const filled = this.rows?.seen.filter(({ blank, sticky, element }) => !blank && !sticky && element.isConnected);
    const one = filled?.at(end * track.sign > 0 ? -1 : 0);
    return one && track.span(one.element);
  }

  #endsInView(track: Track): boolean {
    const last = this.rows?.seen.at(track.sign > 0 ? -1 : 0);
    return last !== undefined && track.span(last.element).far < track.view;
  }

  /** Never past the last row that is drawn, since a virtual list would skip the rows between. */
  #stride(track: Track): number {
    const view = (track.view - this.#covered) * STRIDE;
    const last = this.#edge(track, 1);
    const isWide = last && track.isSideways && last.far - last.near > track.view;
    if (isWide) return this.#columnStride(track);
    if (!last || last.far < 2) return view;
    const reach = Math.max(last.near - this.#covered, Math.min(last.far - last.near, view), 1);
    return this.rows?.recycles && !state.observesView ? reach : Math.min(reach, view);
  }
}
