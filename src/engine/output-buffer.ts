import { hash } from 'node:crypto';
import { encode } from '../core/codec.js';
import { toError } from '../core/errors.js';
import type { Item } from '../core/events.js';
import type { Batch, QueueEntry } from '../core/frontier.js';

/** Outputs held in memory for one request; as many items go through the pipelines at once. */
const BATCH = 100;
/** A batch that is this old is passed on, so that a callback that runs for long is not silent for as long. */
const MAX_AGE = 1000;

interface Sinks {
  process(item: Item, digest?: string): Promise<Item | undefined>;
  stage(batch: Batch): Promise<void>;
}

/** Gathers what one callback gives. Items go through the pipelines together, and keep their order. */
export class OutputBuffer {
  readonly errors: Error[] = [];
  /** Digests of the items that are dealt with, those of earlier runs included. Empty for a temporary job. */
  readonly given: string[];
  itemCount = 0;
  requestCount = 0;
  /** Items that a job holds aside until the commit. None for a temporary job, which takes them at once. */
  staged = 0;
  readonly #earlier = new Map<string, number>();
  #items: Promise<Item | undefined>[] = [];
  #entries: QueueEntry[] = [];
  #since = performance.now();

  constructor(
    private readonly sinks: Sinks,
    private readonly resumable: boolean,
    earlier: readonly string[] = [],
  ) {
    this.given = [...earlier];
    for (const digest of earlier) this.#earlier.set(digest, (this.#earlier.get(digest) ?? 0) + 1);
  }

  addEntry(entry: QueueEntry): void {
    this.requestCount++;
    this.#entries.push(entry);
  }

  addItem(item: Item): void {
    this.itemCount++;
    const digest = this.resumable ? digestOf(item) : undefined;
    const repeats = digest === undefined ? 0 : (this.#earlier.get(digest) ?? 0);
    if (digest !== undefined && repeats > 0) {
      this.#earlier.set(digest, repeats - 1);
      return;
    }
    this.#items.push(
      // A copy, since a callback may change one object and yield it again.
      this.sinks.process({ ...item }, digest).then(
        (result) => {
          if (digest !== undefined) this.given.push(digest);
          return result;
        },
        (error) => {
          if (this.errors.length < BATCH) this.errors.push(toError(error));
          return undefined;
        },
      ),
    );
  }

  get isFull(): boolean {
    const { length } = this.#items;
    return length >= BATCH || this.#entries.length >= 10 * BATCH || performance.now() - this.#since > MAX_AGE;
  }

  async spill(): Promise<void> {
    const batch = await this.rest();
    await this.sinks.stage(batch);
    if (this.resumable) this.staged += batch.items.length;
    this.#since = performance.now();
  }

  /** All that has not been spilled. */
  async rest(): Promise<Batch> {
    const [pending, entries] = [this.#items, this.#entries];
    [this.#items, this.#entries] = [[], []];
    return { entries, items: (await Promise.all(pending)).filter((item) => item !== undefined) };
  }
}

function digestOf(item: Item): string | undefined {
  try {
    return hash('sha1', encode(item), 'base64url').slice(0, 16);
  } catch {
    // A pipeline may yet make it storable; if none does, that is reported then.
    return undefined;
  }
}
