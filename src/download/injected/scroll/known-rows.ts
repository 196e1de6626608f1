// Tells which of the drawn rows have been seen before. Neither a node nor its text names a row, since nodes are
// recycled and texts repeat and tick: a row is known by its name, else by its place, and only then by its text.
import { Places } from './places.js';
import { type Naming, type Place, type Sighting, wordsOf } from './sightings.js';

export interface Row extends Place, Pick<Sighting, 'element' | 'look' | 'blank' | 'words' | 'name'> {
  /** Where it is written: which page of the list, and where on that. */
  order: Place & { page: number };
}

export interface Moment {
  naming?: Naming;
  /** Other actions may have run since the last sighting, and drawn other rows in the same places. */
  resumed: boolean;
  /** Only the columns have moved, so the rows are the same whatever they say. */
  sideways: boolean;
  /** 1 if the list is being read toward its end, and -1 toward its start. */
  sign: number;
}

type Matches = (Row | undefined)[];

function commonest(offsets: Place[]): Place | undefined {
  const counts = new Map<string, number>();
  let [best, most] = [undefined as Place | undefined, 0];
  for (const offset of offsets) {
    const key = `${offset.top} ${offset.left}`;
    const count = (counts.get(key) ?? 0) + 1;
    counts.set(key, count);
    if (count > most) [best, most] = [offset, count];
  }
  return best;
}

const offsetOf = (row: Row, { top, left }: Sighting): Place => ({ top: row.top - top, left: row.left - left });

/** Whether it still has a word that set the row apart. After other actions, that has to be the first such word. */
function isAlike(row: Row, { look }: Sighting, resumed: boolean): boolean {
  if (row.look === look) return true;
  const words = new Set(wordsOf(look));
  return (resumed ? row.words.slice(0, 1) : row.words).some((word) => words.has(word));
}

export class KnownRows {
  readonly all = new Set<Row>();
  /** The rows of the last sighting. */
  drawn = new Set<Row>();
  /** Whether a row has been seen to change its text. */
  ticks = false;
  /** From a place in the scrolled content to a row's own, which stays when the content shifts. */
  offset: Place = { top: 0, left: 0 };
  #page = 0;
  #places = new Places<Row>();
  readonly #named = new Map<string | undefined, Row>();
  /** A look that several rows have had gives nothing. */
  readonly #looks = new Map<string, Row | undefined>();
  readonly #elements = new WeakMap<Element, Row>();
  /** Ids that count from 0 are the grid's own, and start again on each page. */
  #countsFromZero = false;

  ofElement(element: Element): Row | undefined {
    return this.#elements.get(element);
  }

  /** The row of each sighting, known or new. */
  take(seen: Sighting[], moment: Moment): Row[] {
    const matches = this.#match(seen, moment);
    const offsets = seen.flatMap((one, at) => {
      const row = matches[at];
      return row && !one.sticky && this.#places.has(row) ? offsetOf(row, one) : [];
    });
    // Where no two agree, the row next to those that have been passed keeps its place.
    this.offset = commonest(moment.sign > 0 ? offsets : offsets.reverse()) ?? this.offset;

    let followsNew = false;
    const rows = seen.map((one, at) => {
      const place = { top: one.top + this.offset.top, left: one.left + this.offset.left };
      const order = { ...place, page: this.#page };
      // The spider's key may name two rows of one sighting.
      const known = matches[at] ?? (moment.naming === 'key' ? this.#named.get(one.name) : undefined);
      const row = known ?? { ...place, element: one.element, look: '', blank: true, words: [], order };
      // A row that leads each page stays where it first stood, and one that ends each page goes last.
      if (row.order.page === this.#page ? !one.sticky : followsNew) row.order = order;
      if (!one.sticky) this.#places.move(row, place);
      followsNew ||= !known;
      this.#update(row, one, moment);
      return row;
    });
    const [before, isInRange] = [this.drawn, this.#range(seen)];
    this.drawn = new Set(rows);
    for (const row of before) {
      if (!row.blank || this.drawn.has(row) || !isInRange(row)) continue;
      this.all.delete(row);
      this.#places.delete(row);
    }
    return rows;
  }

  inOrder(): Row[] {
    return [...this.all].sort(({ order: a }, { order: b }) => a.page - b.page || a.top - b.top || a.left - b.left);
  }

  #update(row: Row, { element, name, look, blank, words }: Sighting, { sideways, resumed }: Moment): void {
    this.all.add(row);
    this.#elements.set(element, row);
    row.element = element;
    if (name !== undefined && name !== row.name && this.#named.get(row.name) === row) this.#named.delete(row.name);
    if (name !== undefined) this.#named.set(name, Object.assign(row, { name }));
    if (look === row.look || (blank && !row.blank)) return;
    this.ticks ||= !row.blank && !sideways && !resumed;
    if (this.#looks.get(row.look) === row) this.#looks.delete(row.look);
    this.#looks.set(look, this.#looks.has(look) ? undefined : row);
    const lasting = sideways ? [] : row.words.filter((word) => words.includes(word));
    Object.assign(row, { look, blank, words: lasting.length > 0 ? lasting : words });
  }

  /** The share of the matches that look like their sightings, if any can be compared. */
  #agreement(seen: Sighting[], matches: Matches, resumed: boolean): number | undefined {
    const pairs = seen.flatMap((one, at) => {
      const row = matches[at];
      return row && !row.blank && !one.blank ? { row, one } : [];
    });
    const recent = pairs.filter(({ row }) => this.drawn.has(row));
    const judged = recent.length > 0 ? recent : pairs;
    const alike = judged.filter(({ row, one }) => isAlike(row, one, resumed));
    return judged.length > 0 ? alike.length / judged.length : undefined;
  }

  /** The rows that lie where the sightings are, once any shift of the content has been allowed for. */
  #align(seen: Sighting[], { resumed, sideways }: Moment): { there: Matches; agreement?: number; offset: Place } {
    const tried = (offset: Place) => {
      const there = seen.map((one) => (one.sticky ? undefined : this.#places.at(one, offset)));
      return { there, offset, agreement: sideways ? 1 : this.#agreement(seen, there, resumed) };
    };
    const still = tried(this.offset);
    if (still.agreement === 1) return still;
    const owners = new Map([...this.drawn].flatMap((row) => row.words.map((word) => [word, row] as const)));
    const votes = seen.flatMap((one, at) => {
      const row = this.#looks.get(one.look) ?? one.words.map((word) => owners.get(word)).find(Boolean);
      return row && this.drawn.has(row) && !one.sticky ? { row, one, at } : [];
    });
    const shifted = tried(commonest(votes.map(({ row, one }) => offsetOf(row, one))) ?? this.offset);
    // Rows that have been put in another order have not shifted.
    const twins = votes.filter(({ row, one }) => row.look === one.look);
    if (resumed && 2 * twins.filter(({ row, at }) => shifted.there[at] === row).length < twins.length) return still;
    // One word in common is no proof of a shift.
    const weight = seen.reduce((sum, one, at) => {
      const row = shifted.there[at];
      return sum + (row?.look === one.look ? 3 : Number(row !== undefined && isAlike(row, one, true)));
    }, 0);
    return weight >= 3 && (shifted.agreement ?? 0) > Math.max(0.5, still.agreement ?? 0) ? shifted : still;
  }

  /** Tells whether a row's place is among those that are drawn now. */
  #range(seen: Sighting[]): (row: Row) => boolean {
    const bounds = (['top', 'left'] as const).map((edge) => {
      const places = seen.map((one) => one[edge] + this.offset[edge]).sort((a, b) => a - b);
      return { edge, least: (places[0] as number) - 2, most: (places.at(-1) as number) + 2 };
    });
    return (row) =>
      this.#places.has(row) && bounds.every(({ edge, least, most }) => row[edge] >= least && row[edge] <= most);
  }

  #match(seen: Sighting[], moment: Moment): Matches {
    const { naming, resumed, sideways } = moment;
    this.#countsFromZero ||= naming === 'id' && seen.some(({ name }) => name?.endsWith('=0'));
    const isLasting = naming === 'key' || (naming === 'id' && !this.#countsFromZero);
    const { there, agreement, offset } = this.#align(seen, moment);
    const isSteady = (agreement ?? 0) > 0.5;

    // An index names other rows once the list has been replaced, or rows have been put in before them.
    const named = seen.map(({ name }) => this.#named.get(name));
    const isUnmoved = !resumed && offset === this.offset && named.every((row, at) => !row || row === there[at]);
    const isTrusted = isLasting || sideways || isUnmoved || (this.#agreement(seen, named, resumed) ?? 1) > 0.5;
    if (!isTrusted) this.#named.clear();
    const matches: Matches = isTrusted ? named : seen.map(() => undefined);
    const claimed = new Set(matches.filter(Boolean));
    this.offset = offset;

    const isOtherPage = resumed ? 2 * claimed.size <= seen.length : claimed.size === 0 && agreement !== undefined;
    const isReplaced = this.all.size > 0 && !isSteady && isOtherPage && seen.some(({ blank }) => !blank);
    if (isReplaced) {
      this.#page += resumed ? 1 : moment.sign;
      this.#places = new Places();
    }

    const claim = (find: (one: Sighting, at: number) => Row | false | undefined): void => {
      for (const [at, one] of seen.entries()) {
        const row = !matches[at] && find(one, at);
        if (!row || claimed.has(row)) continue;
        const hasOtherName = naming !== 'element' && one.name !== undefined && this.#named.get(row.name) === row;
        if (hasOtherName && !row.blank && (isLasting || this.#places.has(row))) continue;
        matches[at] = row;
        claimed.add(row);
      }
    };
    const twins = seen.map((one) => {
      const own = this.#elements.get(one.element);
      return own?.look === one.look
        ? own
        : (this.#looks.get(one.look) ?? (own && isAlike(own, one, true) ? own : undefined));
    });
    const isInRange = this.#range(seen);
    claim(({ look }, at) => there[at]?.look === look && there[at]);
    claim(({ sticky, blank }, at) => twins[at] && !blank && !sideways && (sticky || isInRange(twins[at])) && twins[at]);
    claim((one, at) => {
      const row = there[at];
      if (!row || isReplaced) return undefined;
      const hasChanged = isSteady && (!resumed || row.words.length === 0 || isAlike(row, one, true));
      return (row.blank || one.blank || hasChanged) && row;
    });

    // A row of an earlier page comes again if it is pinned to an end, or if the whole list has only been redrawn.
    const isFamiliar = twins.map(
      (row, at) => matches[at] !== undefined || (row !== undefined && !this.#places.has(row)),
    );
    const [first, last] = [isFamiliar.indexOf(false), isFamiliar.lastIndexOf(false)];
    const isRedrawn = 2 * isFamiliar.filter(Boolean).length > seen.length;
    claim(({ look }, at) => {
      const isPinned = (at < first || at > last) && twins[at]?.look === look;
      return isFamiliar[at] && (isRedrawn || isPinned) && twins[at];
    });
    return matches;
  }
}
