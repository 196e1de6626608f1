/**
 * Lets responses be read one at a time, with the network served in between. Otherwise all that arrive together are
 * parsed in a row, while the requests that take their places lie unsent.
 */
export class Turns {
  readonly #waiting: (() => void)[] = [];

  next(): Promise<void> {
    return new Promise((resolve) => {
      if (this.#waiting.push(resolve) === 1) this.#schedule();
    });
  }

  /** undici writes a request in an immediate of its own, which the first of these two lets go ahead. */
  #schedule(): void {
    setImmediate(() => setImmediate(this.#give));
  }

  readonly #give = (): void => {
    this.#waiting.shift()?.();
    if (this.#waiting.length > 0) this.#schedule();
  };
}
