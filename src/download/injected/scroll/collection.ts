import { parentOf, query } from '../dom.js';
import type { Edits } from '../snapshot/serialise.js';
import { around } from './boxes.js';
import { CELL, Cells, htmlOf } from './cells.js';
import { KnownRows, type Row } from './known-rows.js';
import { nameRows, type Sighting, sight, withoutFigures } from './sightings.js';
import { originOf, pageBox, rectOf } from './track.js';

/** Of a list with more rows than this on the page, only the new ones and those near the window are looked at. */
const LONG_LIST = 300;

interface Content {
  html: string;
  /** The length of its text. */
  size: number;
  /** The page now shows less of it. */
  isKept?: boolean;
  cells?: Cells;
}

export interface Reading {
  key?: string;
  visibleOnly: boolean;
  /** The box that moves the rows up and down, and the one that moves them sideways, if that is done. */
  box: Element;
  across?: Element;
}

/** The index of the first element that passes a test which all later ones pass too. */
function bisect(elements: Element[], test: (element: Element) => boolean): number {
  let [low, high] = [0, elements.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (test(elements[middle] as Element)) high = middle;
    else low = middle + 1;
  }
  return low;
}

/** Every row that a list has shown, with its content. */
export class Collection {
  readonly #known = new KnownRows();
  readonly #contents = new WeakMap<Row, Content>();
  #reading: Reading = { visibleOnly: false, box: pageBox() };
  /** The rows that stand still while the list moves, such as a grid's header, with their cells. */
  #fixed: Cells[] = [];
  #handed?: Element[];
  #parent: Element | null = null;
  #resumed = false;
  #origin = { x: 0, y: 0 };
  #sign = 1;
  /** The last sighting. */
  seen: Sighting[] = [];
  characters = 0;
  /** Whether the page has dropped or recycled a row in this scroll. */
  recycles = false;
  /** Whether the last sighting had a row in common with the one before. */
  overlaps = true;
  /** How often new rows have come at the end that the list is being read toward. */
  extensions = 0;
  /** Whether a row has had the spider's key. */
  hasKey = false;

  constructor(readonly selector: string) {}

  get size(): number {
    return this.#known.all.size;
  }

  get ticks(): boolean {
    return this.#known.ticks;
  }

  /** A text that changes when other rows are drawn, or the same in other places. */
  get progress(): string {
    return JSON.stringify([this.size, this.#known.offset]);
  }

  begin(reading: Reading): void {
    [this.#reading, this.#resumed, this.recycles, this.hasKey] = [reading, true, false, false];
  }

  /** Takes the matches of a selector that only Playwright can match. */
  hand(elements: Element[]): void {
    this.#handed = elements;
  }

  matches(): Element[] {
    return this.#handed?.filter(({ isConnected }) => isConnected) ?? query(this.selector) ?? [];
  }

  /** Takes in the rows that are drawn now. `sign` is 1 if the list is being read toward its end, and else -1. */
  take(sign = this.#sign): void {
    const { key, box, across } = this.#reading;
    const matches = this.matches();
    const origin = { x: originOf(across ?? box).x, y: originOf(box).y };
    const elements = this.#moving(this.#resumed ? matches : this.#near(matches));
    const seen = sight(elements, origin);
    const [first] = seen;
    if (!first) return;
    const isColumn =
      seen.length > 1
        ? new Set(seen.map(({ top }) => top)).size === seen.length
        : first.element.querySelector(CELL) !== null;
    if (isColumn) for (const one of seen) one.left = 0;
    const sideways = isColumn && !this.#resumed && origin.x !== this.#origin.x && origin.y === this.#origin.y;
    const naming = nameRows(seen, key);

    const before = new Map([...this.#known.drawn].map((row) => [row, row.element]));
    const rows = this.#known.take(seen, { naming, resumed: this.#resumed, sideways, sign });
    const isLost = (element: Element, row: Row): boolean =>
      !element.isConnected || this.#known.ofElement(element) !== row;
    this.recycles ||= !this.#resumed && [...before].some(([row, element]) => isLost(element, row));
    this.overlaps = rows.some((row) => before.has(row));
    this.hasKey ||= seen.some(({ name }) => name !== undefined);
    const leading = rows.filter((_row, at) => !seen[at]?.sticky).at(sign > 0 ? -1 : 0);
    if (leading && !this.#contents.has(leading)) this.extensions++;
    for (const [at, row] of rows.entries()) this.#store(row, seen[at] as Sighting, origin, isColumn);
    [this.seen, this.#origin, this.#sign, this.#resumed] = [seen, origin, sign, false];
    this.#parent = first.element.parentElement;
    if (across) this.#joinFixed(elements);
  }

  /** Has the snapshot write all rows where the drawn ones are. With `resumed`, other actions have run since the scroll. */
  edit({ instead, append }: Edits, resumed: boolean): void {
    if (!this.#reading.box.isConnected) this.#reading = { ...this.#reading, box: pageBox(), across: undefined };
    this.#resumed = resumed;
    this.take();
    const current = this.#moving(this.matches());
    if (this.#reading.across) for (const [element, html] of this.#joinFixed(current)) instead.set(element, html);
    const rows = this.#known.inOrder();
    const isOnPage = (row: Row): boolean =>
      row.element.isConnected && this.#known.ofElement(row.element) === row && !this.#contents.get(row)?.isKept;
    if (
      rows.every(isOnPage) &&
      new Set(this.seen.map(({ element }) => this.#known.ofElement(element))).size === this.seen.length
    )
      return;
    const html = rows.map((row) => this.#contents.get(row)?.html).join('');
    const live = [...this.seen.map(({ element }) => element), ...current].filter(({ isConnected }) => isConnected);
    for (const element of live) instead.set(element, '');
    if (live[0]) instead.set(live[0], html);
    else append.set(this.#parent?.isConnected ? this.#parent : document.body, html);
  }

  #near(elements: Element[]): Element[] {
    if (elements.length <= LONG_LIST || this.#reading.across) return elements;
    const isNew = (element: Element): boolean => !this.#known.ofElement(element) && element.getClientRects().length > 0;
    const [firstNew, lastNew] = [elements.findIndex(isNew), elements.findLastIndex(isNew)];
    const from = bisect(elements, (element) => rectOf(element).bottom > -innerHeight);
    const to = bisect(elements, (element) => rectOf(element).top > 2 * innerHeight);
    // A list that reuses its nodes has them in any order.
    if (from >= to || this.seen.some(({ element }) => getComputedStyle(element).position === 'absolute'))
      return elements;
    return elements.slice(Math.min(from, firstNew < 0 ? from : firstNew), Math.max(to, lastNew + 1));
  }

  /** Those that move with the list: not a header, a part of another match, or one outside its box or stuck to an edge. */
  #moving(elements: Element[]): Element[] {
    const { box } = this.#reading;
    const all = new Set(elements);
    const holders = new Map<Element | undefined, Element | undefined>();
    const holderOf = (parent: Element | undefined): Element | undefined => {
      const holds = (one: Element): boolean =>
        one === box || all.has(one) || getComputedStyle(one).position === 'sticky';
      if (!holders.has(parent)) holders.set(parent, around(parent, holds));
      return holders.get(parent);
    };
    const isHeader = (row: Element): boolean =>
      /^t(head|foot)$/.test(row.parentElement?.localName ?? '') || row.firstElementChild?.role === 'columnheader';
    const body = elements.filter((element) => !isHeader(element));
    const outer = (body.length > 0 ? body : elements).filter((one) => !all.has(holderOf(parentOf(one)) as Element));
    const inBox = outer.filter((element) => holderOf(parentOf(element)) === box);
    if (inBox.length > 0 && 2 * inBox.length >= outer.length) return inBox;
    // Some grids draw all their rows in a layer that is stuck to the view.
    const inside = outer.filter((element) => around(element, (one) => one === box));
    const middle = inside[inside.length >> 1];
    return middle ? inside.filter((element) => holderOf(parentOf(element)) === holderOf(parentOf(middle))) : outer;
  }

  #store(
    row: Row,
    { element, parts, look, blank, top, height }: Sighting,
    origin: { x: number; y: number },
    isColumn: boolean,
  ): void {
    const { box, across, visibleOnly } = this.#reading;
    const old = this.#contents.get(row);
    const content = old ?? { html: '', size: 0 };
    const size = blank ? 0 : withoutFigures(look).length;
    const [from, y] = [box === pageBox() ? 0 : box.getBoundingClientRect().top, top + origin.y];
    const isOffScreen = y + height <= from || y >= from + box.clientHeight;
    if ((across && isColumn) || parts.length > 1) content.cells ??= new Cells(visibleOnly);
    content.isKept = size < content.size && (blank || (isOffScreen && !content.cells));
    this.#contents.set(row, content);
    if (content.isKept) return;
    const html = content.cells?.join(parts as [Element], origin.x) ?? htmlOf(element, visibleOnly);
    this.characters += html.length - content.html.length;
    Object.assign(content, { html, size, isKept: content.cells?.isJoined });
  }

  /** Takes in the cells of the grid's other rows, and gives the HTML of those that now lack some. */
  #joinFixed(moving: Element[]): [Element, string][] {
    const grid = moving[0]?.closest('[role=grid],[role=treegrid],[role=table]') ?? moving[0]?.closest('table');
    const [own, parents] = [new Set(moving), new Set(moving.map(({ parentElement }) => parentElement))];
    const isFixed = (row: Element): boolean =>
      !around(row, (one) => own.has(one)) &&
      (!parents.has(row.parentElement) || row.querySelector('td,[role=gridcell],[role=cell]') === null);
    const rows = new Set([...(grid?.querySelectorAll('tr,[role=row]') ?? []), ...this.matches()]);
    return [...rows].filter(isFixed).flatMap((row, at): [Element, string][] => {
      this.#fixed[at] ??= new Cells(this.#reading.visibleOnly);
      const html = this.#fixed[at].join([row], this.#origin.x);
      return this.#fixed[at].isJoined ? [[row, html]] : [];
    });
  }
}
