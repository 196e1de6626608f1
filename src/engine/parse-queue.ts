/**
 * Lets responses be read one at a time, with the network served in between. Otherwise all that arrive together are
 * parsed in a row, while the requests that take their places lie unsent.
 */
export class ParseQueue {
  readonly #waiting: (() => void)[] = [];
  #due?: NodeJS.Immediate;

  /** Each call puts the next turn off. That ends, since the engine takes no more requests while many are unread. */
  next(): Promise<void> {
    this.#schedule();
    return new Promise((resolve) => this.#waiting.push(resolve));
  }

  /** undici writes a request in an immediate of its own, which the first of these two lets go ahead. */
  #schedule(): void {
    clearImmediate(this.#due);
    this.#due = setImmediate(() => {
      this.#due = setImmediate(this.#give);
    });
  }

  readonly #give = (): void => {
    this.#waiting.shift()?.();
    if (this.#waiting.length > 0) this.#schedule();
  };
}
