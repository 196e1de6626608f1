import { deferred } from './deferred.js';

/** Agreements after which a shortcut is trusted. */
export const AGREEMENTS_NEEDED = 3;

/** The checks of a shortcut against the long way: those that have agreed, and those that are under way. */
export class Verification {
  agreements = 0;
  readonly #checks = new Set<Promise<void>>();

  get enough(): boolean {
    return this.agreements >= AGREEMENTS_NEEDED;
  }

  /**
   * Enough checks are under way to settle the matter, so waiting for one beats starting another. Whoever finds none has
   * to `begin` with no `await` between, or all who waited would start one.
   */
  get pending(): Promise<void> | undefined {
    return !this.enough && this.agreements + this.#checks.size >= AGREEMENTS_NEEDED
      ? Promise.race(this.#checks)
      : undefined;
  }

  /** Call the result when the check has ended, however it did. */
  begin(): () => void {
    const { promise: check, resolve: end } = deferred();
    this.#checks.add(check);
    return () => {
      this.#checks.delete(check);
      end();
    };
  }

  /** As `begin`, for a check that ends with `work`. */
  during<Result>(work: () => Promise<Result>): Promise<Result> {
    const end = this.begin();
    return work().finally(end);
  }
}

/** One trusted page in `first` is checked. Each check adds `step` to that, up to `last`. */
const SAMPLES = {
  auto: { first: 10, step: 5, last: 50 },
  inApp: { first: 15, step: 10, last: 50 },
} as const;

/** One trusted page in this many is checked, once the sample has had `checks`. */
export function sampleGap(shortcut: keyof typeof SAMPLES, checks: number): number {
  const { first, step, last } = SAMPLES[shortcut];
  return Math.min(last, first + step * checks);
}
