import { LOADING_TEXT } from '../settle/looks.js';
import type { Edits } from '../snapshot/serialise.js';

interface Sighting {
  element: Element;
  /** What tells it from its neighbours, though two rows may be alike in it. */
  look: string;
  top: number;
  left: number;
}

interface Row extends Sighting {
  html: string;
}

function lookOf(element: Element): string {
  const { textContent, shadowRoot, ariaRowIndex, ariaPosInSet } = element;
  const text = `${textContent}${shadowRoot?.textContent ?? ''}`.trim();
  const link = text ? undefined : element.matches('[href],[src]') ? element : element.querySelector('[href],[src]');
  const index = ariaRowIndex ?? ariaPosInSet ?? element.getAttribute('data-index') ?? '';
  return `${index}\n${text || (link?.getAttribute('href') ?? link?.getAttribute('src') ?? '')}`;
}

const isPlaceholder = ({ look }: Row): boolean =>
  !/\n.*[\p{L}\p{N}]/su.test(look) || LOADING_TEXT.test(look.replace(/.*\n/, ''));

/** The index of each look that only one of `rows` has; -1 for the others. */
function uniqueLooks(rows: Sighting[]): Map<string, number> {
  const indexes = new Map<string, number>();
  for (const [index, { look }] of rows.entries()) indexes.set(look, indexes.has(look) ? -1 : index);
  return indexes;
}

/**
 * Every row that a list has shown. Neither a node nor its text names a row, since nodes are recycled and texts repeat:
 * a row is known by its place in the scrolled content and, where the content has shifted, by its neighbours.
 */
export class Collection {
  readonly #rows: Row[] = [];
  #drawn: Row[] = [];
  #parent: Element | null = null;
  characters = 0;

  constructor(readonly htmlOf: (element: Element) => string) {}

  get size(): number {
    return this.#rows.length;
  }

  /** Whether the page has dropped or recycled a row. */
  get recycles(): boolean {
    return this.#rows.length > this.#drawn.length;
  }

  get last(): Element | undefined {
    return this.#drawn.at(-1)?.element;
  }

  /** Takes in the rows that are drawn now. `origin` is the top of the scrolled content, on the screen. */
  add(elements: Element[], origin: number): void {
    const all = new Set<Element | null>(elements);
    const isNested = (element: Element | null): boolean =>
      element !== null && (all.has(element.parentElement) || isNested(element.parentElement));
    const seen = elements
      .filter((element) => !isNested(element) && element.getClientRects().length > 0)
      .map((element): Sighting => {
        const { top, left } = element.getBoundingClientRect();
        return { element, look: lookOf(element), top: Math.round(top - origin), left: Math.round(left) };
      })
      .sort((a, b) => a.top - b.top || a.left - b.left);
    if (seen.length === 0) return;

    const matches = this.#onlyGrew(seen) ?? this.#align(seen);
    this.#drawn = seen.map((sighting, index) => {
      const known = matches[index];
      const row = known ?? { ...sighting, html: '' };
      if (!known) this.#rows.push(row);
      // Rows far from the window do not change, and a long plain list has thousands of them.
      if (!known || known.look !== sighting.look || Math.abs(sighting.top + origin) < 2 * innerHeight) {
        this.characters -= row.html.length;
        row.html = this.htmlOf(sighting.element);
        this.characters += row.html.length;
      }
      return Object.assign(row, sighting);
    });
    this.#parent = this.last?.parentElement ?? null;
  }

  /** Where every row is still there as it was, a node is a row. */
  #onlyGrew(seen: Sighting[]): (Row | undefined)[] | undefined {
    const now = new Map(seen.map((sighting) => [sighting.element, sighting]));
    const [first] = this.#drawn;
    if (first && now.get(first.element)?.top !== first.top) return undefined;
    if (!this.#drawn.every(({ element, look }) => now.get(element)?.look === look)) return undefined;
    const rows = new Map(this.#drawn.map((row) => [row.element, row]));
    return seen.map(({ element }) => rows.get(element));
  }

  #align(seen: Sighting[]): (Row | undefined)[] {
    const before = this.#drawn;
    const places = new Map(before.map(({ top, left }, index) => [`${top},${left}`, index]));
    const at = ({ top, left }: Sighting, shift: number): number =>
      [0, 1, -1].map((slack) => places.get(`${top - shift + slack},${left}`)).find((i) => i !== undefined) ?? -1;
    const [wasUnique, isUnique] = [uniqueLooks(before), uniqueLooks(seen)];
    const inPlace = seen.some((sighting) => before[at(sighting, 0)]?.look === sighting.look);
    let shift = 0;
    let cursor = -1;
    return seen.map((sighting) => {
      const { look } = sighting;
      const there = at(sighting, shift);
      const byLook = isUnique.get(look) !== -1 && (cursor >= 0 || !inPlace) ? (wasUnique.get(look) ?? -1) : -1;
      const same = [there, cursor >= 0 ? cursor + 1 : -1, byLook].find((i) => i > cursor && before[i]?.look === look);
      const old = there > cursor ? before[there] : undefined;
      const changed = old && !isUnique.has(old.look) && (inPlace || cursor >= 0);
      const index = same ?? (old && (changed || isPlaceholder(old)) ? there : -1);
      const row = before[index];
      if (row) [cursor, shift] = [index, sighting.top - row.top];
      return row;
    });
  }

  /** Has the snapshot write all rows where the drawn ones are. */
  edit({ instead, append }: Edits, current: Element[]): void {
    const live = [...this.#drawn.map(({ element }) => element), ...current].filter(({ isConnected }) => isConnected);
    if (!this.recycles && this.#drawn.every(({ element }) => element.isConnected)) return;
    const html = this.#rows.map((row) => row.html).join('');
    for (const element of live) instead.set(element, '');
    if (live[0]) instead.set(live[0], html);
    else append.set(this.#parent?.isConnected ? this.#parent : document.body, html);
  }
}
