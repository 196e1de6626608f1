import { type Edits, serialise } from '../snapshot/serialise.js';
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

export const htmlOf = (element: Element, visibleOnly: boolean, edits?: Edits): string =>
  serialise(element, { visibleOnly, edits }).join('');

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
  /** Whether the row as it was last drawn lacks some of them. */
  isJoined = false;

  constructor(readonly visibleOnly: boolean) {}

  /** Takes in the cells that `parts` have now, and gives the HTML of the whole row. `origin` is the content's left edge. */
  join(parts: [Element, ...Element[]], origin: number): string {
    const [row] = parts;
    const drawn = parts.flatMap((part) => cellsOf(part).map((element) => ({ element, part })));
    const cells = drawn.map(({ element, part }): Cell => {
      const { left, width } = rectOf(element);
      const side = sideOf(element, part);
      const start = left + (side ? side * FAR : -origin);
      const name = element.getAttributeNames().find((one) => COLUMN_ID.test(one));
      const html = htmlOf(element, this.visibleOnly);
      return {
        id: name && `${element.getAttribute(name)}`,
        left: start,
        right: start + width,
        blank: lookOf(element).blank,
        html,
      };
    });
    // A cell that is hidden stays beside the one before it.
    for (const [at, cell] of cells.entries()) {
      if (cell.right > cell.left) continue;
      cell.left = cell.right = cells[at - 1]?.right ?? -2 * FAR;
      cell.id ??= `hidden ${at}`;
    }
    // The parts of a card lie above one another, and are no columns.
    const isLine = cells.every((cell, at) => cell.id || !cells[at - 1] || !overlap(cell, cells[at - 1] as Cell));
    if (isLine) for (const cell of cells) this.#add(cell);
    this.isJoined = isLine && (parts.length > 1 || this.#all.some((cell) => !cells.includes(cell)));
    const own = cellsOf(row);
    if (!this.isJoined || !own[0]) return htmlOf(row, this.visibleOnly);

    const sign = getComputedStyle(row).direction === 'rtl' ? -1 : 1;
    const inOrder = this.#all.toSorted((a, b) => sign * (a.left + a.right - b.left - b.right));
    const instead = new Map(own.map((element) => [element, '']));
    instead.set(own[0], inOrder.map(({ html }) => html).join(''));
    return htmlOf(row, this.visibleOnly, { instead, append: new Map() });
  }

  #add(cell: Cell): void {
    const same = this.#all.filter((known) => (cell.id && known.id ? cell.id === known.id : overlap(cell, known)));
    const [first] = same;
    // An empty cell may have been emptied off screen, or fill the space of several that are not drawn.
    const isFiller = (known: Cell): boolean =>
      known.right - known.left < cell.right - cell.left + (known.blank ? -2 : 2);
    if (cell.blank && same.some(isFiller)) return;
    if (first?.id && cell.id) Object.assign(cell, { left: first.left, right: first.right });
    this.#all = [...this.#all.filter((known) => !same.includes(known)), cell];
  }
}
