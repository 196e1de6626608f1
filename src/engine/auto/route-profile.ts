import { AGREEMENTS_NEEDED, sampleGap, Verification } from '../../util/verification.js';
import type { Shape } from './likeness.js';

const MAX_SHAPES = 200;

/** What is known of the pages of one kind of URL that have the same machinery. */
export class RouteProfile {
  /** Set for good by one disagreement. */
  needsBrowser = false;
  /** Pages that went without the browser. */
  served = 0;
  readonly verification = new Verification();
  #sinceCheck = 0;
  /** For each shape that the browser has confirmed, the least of each size. */
  readonly #shapes = new Map<string, Map<string, number>>();

  get trusted(): boolean {
    return !this.needsBrowser && this.verification.enough;
  }

  /** Whether plain outputs of this shape can be used with no check. */
  accepts({ key, sizes }: Shape): boolean {
    const least = this.#shapes.get(key);
    if (!this.trusted || !least || [...least].some(([path, size]) => (sizes.get(path) ?? 0) < size)) return false;
    if (++this.#sinceCheck >= sampleGap('auto', this.verification.agreements - AGREEMENTS_NEEDED)) {
      this.#sinceCheck = 0;
      return false;
    }
    this.served++;
    return true;
  }

  confirm({ key, sizes }: Shape): void {
    this.verification.agreements++;
    const least = this.#shapes.get(key);
    if (least) for (const [path, size] of sizes) least.set(path, Math.min(size, least.get(path) ?? size));
    else if (this.#shapes.size < MAX_SHAPES) this.#shapes.set(key, sizes);
  }

  knows({ key }: Shape): boolean {
    return this.#shapes.has(key);
  }
}
