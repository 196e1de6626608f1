/** Lets a wait end as soon as anything has happened to a page's traffic. */
export class Changes {
  readonly #waiting = new Set<() => void>();

  constructor(private readonly signal: AbortSignal) {}

  readonly announce = (): void => {
    for (const end of this.#waiting) end();
  };

  /** Resolves at the next change, after `timeout`, or after a tenth of a second. */
  next(timeout = Number.POSITIVE_INFINITY): Promise<void> {
    this.signal.throwIfAborted();
    return new Promise((resolve) => {
      const end = (): void => {
        clearTimeout(timer);
        this.#waiting.delete(end);
        resolve();
      };
      const timer = setTimeout(end, Math.min(timeout, 100));
      this.#waiting.add(end);
    });
  }

  async until(done: () => boolean, timeout: number): Promise<void> {
    const deadline = performance.now() + timeout;
    while (!done() && performance.now() < deadline) await this.next(deadline - performance.now());
  }
}
