export type Direction = 'down' | 'up' | 'right' | 'left';

export const OPPOSITE = { down: 'up', up: 'down', right: 'left', left: 'right' } as const;

export const pageBox = (): Element => document.scrollingElement ?? document.documentElement;

/** An element with `display: contents` has no box, so its content stands in. */
export function rectOf(element: Element): DOMRect {
  if (element.getClientRects().length > 0) return element.getBoundingClientRect();
  const range = document.createRange();
  range.selectNodeContents(element);
  return range.getBoundingClientRect();
}

const viewOf = (box: Element): DOMRect =>
  box === pageBox() ? new DOMRect(0, 0, box.clientWidth, box.clientHeight) : box.getBoundingClientRect();

/** -1 for a box that is drawn upside down, as some chats are. */
const scaleOf = (box: Element): number => (new DOMMatrix(getComputedStyle(box).transform).d < 0 ? -1 : 1);

/** Where on the screen the scrolled content of a box begins. */
export function originOf(box: Element): { x: number; y: number } {
  const { left, top } = viewOf(box);
  return { x: left - box.scrollLeft, y: top - box.scrollTop * scaleOf(box) };
}

/** A box and a way to move it. All distances count forward, whichever way that is. */
export class Track {
  readonly isSideways: boolean;
  /** 1 if forward is down or to the right. */
  readonly sign: number;
  readonly #scale: number;
  /** The box counts its position from its far end, and so below 0. */
  readonly #isReversed: boolean;

  constructor(
    readonly box: Element,
    readonly direction: Direction,
  ) {
    const style = getComputedStyle(box);
    const flow = style.display.includes('flex') ? style.flexDirection : '';
    this.isSideways = direction === 'right' || direction === 'left';
    this.sign = direction === 'down' || direction === 'right' ? 1 : -1;
    this.#scale = this.isSideways ? 1 : scaleOf(box);
    this.#isReversed = this.isSideways
      ? (style.direction === 'rtl') !== (flow === 'row-reverse')
      : flow === 'column-reverse';
  }

  get length(): number {
    return this.isSideways ? this.box.scrollWidth : this.box.scrollHeight;
  }

  get view(): number {
    return this.isSideways ? Math.min(this.box.clientWidth, innerWidth) : Math.min(this.box.clientHeight, innerHeight);
  }

  /** The greatest position. */
  get range(): number {
    return this.length - (this.isSideways ? this.box.clientWidth : this.box.clientHeight);
  }

  position(): number {
    const own = this.isSideways ? this.box.scrollLeft : this.box.scrollTop;
    const fromStart = this.#isReversed || own < 0 ? this.range + own : own;
    return this.sign * this.#scale > 0 ? fromStart : this.range - fromStart;
  }

  /** Returns the position that it has reached. */
  moveTo(position: number): number {
    const distance = (position - this.position()) * this.sign * this.#scale;
    this.box.scrollBy({ [this.isSideways ? 'left' : 'top']: distance, behavior: 'instant' });
    return this.position();
  }

  turned(): Track {
    return new Track(this.box, OPPOSITE[this.direction]);
  }

  /** How far into the view an element begins and ends. */
  span(element: Element): { near: number; far: number } {
    const [rect, view] = [rectOf(element), viewOf(this.box)];
    const edges = this.isSideways ? (['left', 'right'] as const) : (['top', 'bottom'] as const);
    const [back, front] = this.sign > 0 ? edges : [edges[1], edges[0]];
    return { near: (rect[back] - view[back]) * this.sign, far: (rect[front] - view[back]) * this.sign };
  }
}
