import type { Place, Sighting } from './sightings.js';

const BUCKET = 100;
const MAX_SLACK = BUCKET / 2;

const bucketOf = ({ top, left }: Place): number => Math.floor((top + left) / BUCKET);

/** Finds what lies at a place, in a time that does not grow with the list. */
export class Places<Item extends Place> {
  readonly #buckets = new Map<number, Set<Item>>();

  has(item: Item): boolean {
    return this.#buckets.get(bucketOf(item))?.has(item) ?? false;
  }

  delete(item: Item): void {
    this.#buckets.get(bucketOf(item))?.delete(item);
  }

  move(item: Item, { top, left }: Place): void {
    this.delete(item);
    Object.assign(item, { top, left });
    this.#buckets.set(bucketOf(item), (this.#buckets.get(bucketOf(item)) ?? new Set<Item>()).add(item));
  }

  /** The item nearest to a sighting that is moved by `offset`, if it is within half of the sighting's size. */
  at({ top, left, height, width }: Sighting, offset: Place): Item | undefined {
    const place = { top: top + offset.top, left: left + offset.left };
    const slack = (size: number): number => Math.min(Math.max(size / 2, 2), MAX_SLACK);
    let [nearest, least] = [undefined as Item | undefined, Number.POSITIVE_INFINITY];
    for (const step of [-1, 0, 1]) {
      for (const item of this.#buckets.get(bucketOf(place) + step) ?? []) {
        const [down, across] = [Math.abs(item.top - place.top), Math.abs(item.left - place.left)];
        if (down < slack(height) && across < slack(width) && down + across <= least)
          [nearest, least] = [item, down + across];
      }
    }
    return nearest;
  }
}
