import { shadowRootOf } from '../dom.js';
import { serialise } from '../snapshot/serialise.js';
import { around } from './boxes.js';
import { lookOf } from './sightings.js';
import { rectOf } from './track.js';

export const CELL = 'td,th,[role=gridcell],[role=cell],[role=columnheader],[role=rowheader]';
const COLUMN_ID = /^(aria-colindex|(data-)?col(umn)?-?(id|index|key)|\w+-field)$/;
/** Beyond every column that scrolls. */
const FAR = 1e9;

interface Cell {
  id?: string;
  left: number;
  right: number;
  blank: boolean;
  html: string;
}

/** What `outerHTML` spells rightly, wherever it stands in a cell. */
const PLAIN = /^(div|span|b|i|em|strong|small|img|br|svg|path)$/;
/** Stands for a row's cells in its HTML. */
const CELLS = '<render-crawl-cells>';

/** A grid has thousands of cells, and most need none of the serialiser's care. */
function isPlain(element: Element): boolean {
  return (
    !shadowRootOf(element) && [...element.children].every((child) => PLAIN.test(child.localName) && isPlain(child))
  );
}

export function htmlOf(element: Element, visibleOnly: boolean): string {
  const isQuick =
    !visibleOnly && window === window.top && /^(div|span|td|th)$/.test(element.localName) && isPlain(element);
  return isQuick ? element.outerHTML : serialise(element, { visibleOnly }).join('');
}

export function cellsOf(row: Element): Element[] {
  const cells = [...row.querySelectorAll(CELL)].filter(
    (cell) => !row.contains(cell.parentElement?.closest(CELL) ?? null),
  );
  return cells.length > 0 ? cells : [...row.children];
}

/** The side of its row that a cell is pinned to: -1 for left, 1 for right, 0 for none. */
export function sideOf(cell: Element, row: Element): number {
  const holder = around(cell, (one) => one === row || getComputedStyle(one).position === 'sticky');
  if (!holder || holder === row) return 0;
  const { left, right } = getComputedStyle(holder);
  return left !== 'auto' ? -1 : Number(right !== 'auto');
}

const overlap = (a: Cell, b: Cell): boolean => Math.min(a.right, b.right) - Math.max(a.left, b.left) > 2;

/** Every cell that one row has shown. A cell is known by its column's id, or else by its place. */
export class Cells {
  #all: Cell[] = [];
  /** The row's HTML before its cells and after them, and the node that it was taken from. */
  #shell?: { row: Element; around: string[] };
  /** Whether the row as it was last drawn lacks some of them. */
  isJoined = false;

  constructor(readonly visibleOnly: boolean) {}

  /** Takes in the cells that `parts` have now, and gives the whole row's HTML. `origin` is the content's left edge. */
  join(parts: [Element, ...Element[]], origin: number): string {
    const [row] = parts;
    const cells = parts.flatMap((part) => cellsOf(part).map((element) => this.#read(element, part, origin)));
    // A cell that is hidden stays beside the one before it.
    for (const [at, cell] of cells.entries()) {
      if (cell.right > cell.left) continue;
      cell.left = cell.right = cells[at - 1]?.right ?? -2 * FAR;
      cell.id ??= `hidden ${at}`;
    }
    // The parts of a card lie above one another, and are no columns.
    const isLine = cells.every((cell, at) => cell.id || !cells[at - 1] || !overlap(cell, cells[at - 1] as Cell));
    if (isLine) for (const cell of cells) this.#add(cell);
    const drawn = new Set(cells);
    this.isJoined = isLine && cells.length > 0 && (parts.length > 1 || this.#all.some((cell) => !drawn.has(cell)));
    if (!this.isJoined) return htmlOf(row, this.visibleOnly);

    if (this.#shell?.row !== row) this.#shell = { row, around: this.#shellOf(row) };
    const sign = getComputedStyle(row).direction === 'rtl' ? -1 : 1;
    this.#all.sort((a, b) => sign * (a.left + a.right - b.left - b.right));
    const [start, ...end] = this.#shell.around;
    return start + this.#all.map(({ html }) => html).join('') + end.join('');
  }

  #read(element: Element, row: Element, origin: number): Cell {
    const { left, width } = rectOf(element);
    const side = sideOf(element, row);
    const start = left + (side ? side * FAR : -origin);
    const name = element.getAttributeNames().find((one) => COLUMN_ID.test(one));
    const id = (name && element.getAttribute(name)) || undefined;
    const blank = !/\S/.test(element.textContent) && lookOf(element).blank && !element.querySelector('input,svg');
    return { id, left: start, right: start + width, blank, html: htmlOf(element, this.visibleOnly) };
  }

  #shellOf(row: Element): string[] {
    const own = cellsOf(row);
    const instead = new Map(own.map((element, at) => [element, at === 0 ? CELLS : '']));
    const edits = { instead, append: new Map(own[0] ? [] : [[row, CELLS]]) };
    return serialise(row, { visibleOnly: this.visibleOnly, edits }).join('').split(CELLS);
  }

  #add(cell: Cell): void {
    const same = this.#all.filter((known) => (cell.id && known.id ? cell.id === known.id : overlap(cell, known)));
    const [first] = same;
    // An empty cell may have been emptied off screen, or fill the space of several that are not drawn.
    const isFiller = (known: Cell): boolean =>
      known.right - known.left < cell.right - cell.left + (known.blank ? -2 : 2);
    if (cell.blank && same.some(isFiller)) return;
    if (first?.id && cell.id) Object.assign(cell, { left: first.left, right: first.right });
    if (first && same.length === 1) this.#all[this.#all.indexOf(first)] = cell;
    else this.#all = [...this.#all.filter((known) => !same.includes(known)), cell];
  }
}
