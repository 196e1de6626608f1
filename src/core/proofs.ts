import { deferred } from './deferred.js';

/** Agreements after which a shortcut is trusted. */
export const PROOFS = 3;

/** The checks of a shortcut against the long way: those that have agreed, and those that are under way. */
export class Proofs {
  agreements = 0;
  readonly #checks = new Set<Promise<void>>();

  get enough(): boolean {
    return this.agreements >= PROOFS;
  }

  /** Enough checks are under way to settle the matter, so waiting for one beats starting another. */
  get pending(): Promise<void> | undefined {
    return !this.enough && this.agreements + this.#checks.size >= PROOFS ? Promise.race(this.#checks) : undefined;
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
}
