import { ActiveList } from '../util/active-list.js';

interface Watched {
  since: number;
  what: string;
  reject(error: Error): void;
}

/**
 * The deadline on a user's code. Downloads have deadlines of their own, and a pipeline may rightly wait long for a
 * thousand of them, so time counts only while the crawl has no download under way.
 */
export class Watchdog {
  readonly #watched = new ActiveList<Watched>();
  #downloads = 0;
  #lastDownload = 0;

  constructor(private readonly timeout: number) {}

  watch<Result>(work: Result | Promise<Result>, what: string): Promise<Result> {
    return new Promise((resolve, reject) => {
      const watched = { since: performance.now(), what, reject };
      this.#watched.add(watched);
      Promise.resolve(work).then(
        (result) => {
          this.#watched.delete(watched);
          resolve(result);
        },
        (error) => {
          this.#watched.delete(watched);
          reject(error);
        },
      );
    });
  }

  async excuse<Result>(download: Result | Promise<Result>): Promise<Result> {
    this.#downloads++;
    try {
      return await download;
    } finally {
      this.#downloads--;
      this.#lastDownload = performance.now();
    }
  }

  /** Rejects whatever is overdue. Call it now and then. */
  check(): void {
    if (this.#downloads > 0) return;
    const now = performance.now();
    // The newest first: where one waits for another, the inner one is the one to name.
    const overdue = this.#watched
      .list()
      .findLast(({ since }) => now - Math.max(since, this.#lastDownload) > this.timeout);
    if (!overdue) return;
    this.#watched.delete(overdue);
    overdue.reject(
      new Error(
        `${overdue.what} made no progress in ${this.timeout / 1000} s. ` +
          'Look for a promise that never settles, or raise the setting callbackTimeout.',
      ),
    );
  }
}
