import { sampleGap, Verification } from '../../../util/verification.js';
import { differences, type Outline } from './outline.js';

const MAX_PLACES = 20_000;
const MAX_SHAPES = 100;
/** After this many pages, a section in which under a quarter were saved a load is not worth the tries. */
const TRIAL = 30;

/** What checks against real loads have shown of one section of a site. */
export class SectionProfile {
  /** Whether to wait for the elements of a `waitFor` to change. Some sites' are the same on every page. */
  waitsChange = true;
  readonly verification = new Verification();
  #pages = 0;
  #served = 0;
  #samples = 0;
  #sinceCheck = 0;
  readonly #known = new Set<string>();
  /** Places that were rightly the same as on the page before. */
  readonly #steady = new Set<string>();
  /** Places that differ between two real loads, as a clock does. */
  readonly #restless = new Set<string>();
  /** The places of each confirmed page that has not all of an earlier one's. */
  readonly #shapes: string[][] = [];

  /** Counts a page, and tells whether moves still pay here. */
  worthTrying(): boolean {
    return ++this.#pages <= TRIAL || this.#served * 4 >= this.#pages - TRIAL / 2;
  }

  /** Whether a move from `before` to `now` can be used with no check: nothing in it is new, missing or left over. */
  accepts(before: Outline, now: Outline): boolean {
    if (!this.verification.enough || !this.#isWhole(now)) return false;
    let changed = false;
    for (const [place, value] of now) {
      const same = before.get(place) === value;
      if (!(same ? this.#steady : this.#known).has(place)) return false;
      changed ||= !same && !this.#restless.has(place);
    }
    if (!changed) return false;
    if (++this.#sinceCheck >= sampleGap('inApp', this.#samples)) {
      this.#samples++;
      this.#sinceCheck = 0;
      return false;
    }
    this.#served++;
    return true;
  }

  /** Where a move and a real load differ, bar the places that are restless. */
  faults(moved: Outline, real: Outline): string[] {
    return differences(moved, real).filter((place) => !this.#restless.has(place));
  }

  /** Takes two real loads of one page. */
  noteRestless(real: Outline, again: Outline): void {
    for (const place of differences(real, again)) add(this.#restless, place);
  }

  /** Takes a move that a real load agreed with. */
  confirm(before: Outline, now: Outline): void {
    this.verification.agreements++;
    for (const [place, value] of now) {
      add(this.#known, place);
      if (before.get(place) === value && !this.#restless.has(place)) add(this.#steady, place);
    }
    if (!this.#isWhole(now) && this.#shapes.length < MAX_SHAPES && now.size < MAX_PLACES)
      this.#shapes.push([...now.keys()]);
  }

  #isWhole(outline: Outline): boolean {
    return this.#shapes.some((shape) => shape.every((place) => outline.has(place)));
  }
}

function add(places: Set<string>, place: string): void {
  if (places.size < MAX_PLACES) places.add(place);
}
