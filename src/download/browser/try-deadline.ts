/** The time that one try has, from its load to its clean-up, and the one way to end it early. */
export class TryDeadline {
  readonly #controller = new AbortController();
  readonly signal: AbortSignal = this.#controller.signal;
  #left: number;
  #since = 0;
  #timer?: NodeJS.Timeout;

  constructor(
    private readonly ms: number,
    private readonly late: () => Error,
  ) {
    this.#left = ms;
    this.resume();
  }

  /** Milliseconds. */
  readonly left = (): number => Math.max(0, this.#left - (this.#timer ? performance.now() - this.#since : 0));

  /** The first reason stands. */
  readonly abort = (reason: unknown): void => {
    this.pause();
    this.#controller.abort(reason);
  };

  /** Stops the clock. */
  pause(): void {
    this.#left = this.left();
    clearTimeout(this.#timer);
    this.#timer = undefined;
  }

  /** Gives all of its time again, for the next step. */
  restart(): void {
    this.pause();
    this.#left = this.ms;
    this.resume();
  }

  resume(): void {
    if (this.#timer || this.signal.aborted) return;
    this.#since = performance.now();
    this.#timer = setTimeout(() => this.abort(this.late()), this.#left);
  }
}
