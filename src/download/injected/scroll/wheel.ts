import { type Direction, OPPOSITE, pageBox, rectOf, Track } from './track.js';

/** Turns the wheel over `target`, and tells whether a script took note of it. */
export function turnWheel(target: Element, { isSideways, sign }: Track, distance: number): boolean {
  const { x, y, width, height } = rectOf(target);
  const delta = distance * sign;
  const event = new WheelEvent('wheel', {
    ...{ bubbles: true, cancelable: true, composed: true, view: window },
    ...{ clientX: x + width / 2, clientY: y + height / 2 },
  });
  const [deltaX, deltaY] = isSideways ? [delta, 0] : [0, delta];
  const deltas = { deltaX, deltaY, wheelDelta: -delta, wheelDeltaX: -deltaX, wheelDeltaY: -deltaY };
  let isRead = false;
  for (const [name, value] of Object.entries(deltas)) {
    const get = (): number => {
      isRead = true;
      return value;
    };
    Object.defineProperty(event, name, { get });
  }
  return !target.dispatchEvent(event) || isRead;
}

export interface Wheeled {
  /** What the pointer is over. */
  target(): Element;
  /** A text that changes when the collected rows move on. */
  progress(): string;
}

/** A box that a script moves on wheel events. It has no position to read, so each move that shows counts as one view. */
export class WheelTrack extends Track {
  /** False once the wheel has been turned and nothing listened. */
  isHeard = true;
  #position = 0;
  #layout?: string;
  readonly #scrolled = this.#nativePosition();

  constructor(
    box: Element,
    direction: Direction,
    readonly wheeled: Wheeled,
  ) {
    super(box, direction);
  }

  override get length(): number {
    return 0;
  }

  /** A script that answers the wheel by scrolling the box needs no wheel. */
  override position(): number {
    if (this.#layout === undefined) return this.#position;
    if (this.#layout !== this.#measure() && this.#nativePosition() === this.#scrolled) {
      this.#position += this.view;
      this.#layout = undefined;
    }
    return this.#position;
  }

  override moveTo(position: number): number {
    const distance = position - this.#position;
    if (distance <= 0) return this.#position;
    this.#layout = this.#measure();
    // The script may move further than it is told.
    this.isHeard = turnWheel(this.wheeled.target(), this, Math.min(distance, this.view / 2));
    return this.#position;
  }

  override turned(): Track {
    return new WheelTrack(this.box, OPPOSITE[this.direction], this.wheeled);
  }

  #nativePosition(): string {
    return [this.box, pageBox()].map(({ scrollTop, scrollLeft }) => [scrollTop, scrollLeft]).join();
  }

  #measure(): string {
    const all = this.box.querySelectorAll('*');
    const samples = [0.25, 0.5, 0.75, 1].flatMap((part) => all[Math.ceil(all.length * part) - 1] ?? []);
    const places = samples.map((element) => Math.round(this.span(element).near));
    return `${all.length} ${places} ${this.wheeled.progress()}`;
  }
}
