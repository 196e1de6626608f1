import { FatalError, toError } from '../core/errors.js';
import type { Item } from '../core/events.js';
import type { ItemRange, Job, UnsentItems } from '../core/frontier.js';
import type { Feed } from '../core/output.js';

const PAGE = 200;

export interface Feeds {
  /** Each takes the job's log of items from wherever it stands, so it never has one that a crash could take back. */
  following: Feed[];
  /** Each takes this worker's items as they are committed. */
  direct: Feed[];
}

/**
 * Brings committed items to the feeds. `limit` is applied to the log here, so a job that is resumed with a higher
 * `maxItems` has lost none.
 */
export class Delivery {
  readonly #cursors: { feed: Feed; at: number }[];
  readonly #direct: Feed[];
  readonly #unsent?: UnsentItems;
  /** Items given to the direct feeds. */
  #pushed = 0;
  /** The job has each of these as unsent, until the direct feeds have sent `after` items. */
  readonly #owed: { range: ItemRange; after: number }[] = [];
  #turn: Promise<void> = Promise.resolve();

  constructor(
    private readonly job: Job,
    { following, direct }: Feeds,
    private readonly limit: number = Number.POSITIVE_INFINITY,
  ) {
    this.#cursors = following.map((feed) => ({ feed, at: feed.held }));
    this.#direct = direct;
    if (direct.some((feed) => feed.sent)) this.#unsent = job.trackUnsent?.();
  }

  /** How many of the log's items the slowest feed has. */
  get position(): number {
    return Math.min(...this.#cursors.map(({ at }) => at));
  }

  async push(items: readonly Item[]): Promise<void> {
    if (items.length === 0 || this.#direct.length === 0) return;
    this.#pushed += items.length;
    await this.#each(this.#direct, (feed) => feed.write(items));
  }

  /** Says that the items of `range` have all been pushed. */
  owe(range: ItemRange): void {
    if (range.from < this.limit) this.#owed.push({ range, after: this.#pushed });
  }

  /** Tells a shared job which items the direct feeds have sent. Calls do not overlap. */
  async acknowledge(): Promise<void> {
    const sent = Math.min(...this.#direct.map((feed) => feed.sent?.() ?? Infinity));
    const count = this.#owed.findLastIndex(({ after }) => after <= sent) + 1;
    if (count === 0) return;
    await this.#unsent?.markSent(
      this.#owed.slice(0, count).map(({ range }) => range),
      this.limit,
    );
    this.#owed.splice(0, count);
  }

  /** Pushes what other workers of a shared job committed and never sent. No commit may be under way. */
  async adopt(wait: boolean): Promise<void> {
    const known = new Set(this.#owed.map(({ range }) => range.from));
    for (const range of (await this.#unsent?.adopt(wait)) ?? []) {
      if (known.has(range.from)) continue;
      const end = Math.min(range.to, this.limit);
      for (let at = range.from; at < end; ) {
        const items = await this.job.readItems(at, Math.min(PAGE, end - at));
        if (items.length === 0) break;
        await this.push(items);
        at += items.length;
      }
      this.owe(range);
    }
  }

  /** Resolves when every feed has all that is due to it. */
  catchUp(): Promise<void> {
    return this.#each(this.#cursors, async (cursor) => {
      while (cursor.at < this.limit) {
        const items = await this.job.readItems(cursor.at, Math.min(PAGE, this.limit - cursor.at), cursor.feed.reader);
        if (items.length === 0) return;
        await cursor.feed.write(items);
        cursor.at += items.length;
      }
    });
  }

  /** After one failure every later call fails too, so that no feed goes on past a gap. */
  #each<Target>(targets: readonly Target[], work: (target: Target) => Promise<void>): Promise<void> {
    this.#turn = this.#turn.then(async () => {
      const results = await Promise.allSettled(targets.map(work));
      const error = results.find((result) => result.status === 'rejected')?.reason;
      if (error instanceof FatalError) throw error;
      if (error) throw new FatalError(`Cannot write a feed: ${toError(error).message}`, { cause: error });
    });
    return this.#turn;
  }
}
