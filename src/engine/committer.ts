import { FatalError, toError } from '../core/errors.js';
import type { Item } from '../core/events.js';
import type { Batch, Job, Lease, Outcome, QueueEntry, Receipt } from '../core/frontier.js';
import type { Response } from '../core/response.js';
import type { Runtime } from '../core/runtime.js';
import { type Deferred, deferred } from '../util/deferred.js';
import type { Delivery } from './delivery.js';

/** Items that the feeds may lag behind the job before commits wait for them. */
const MAX_LAG = 2000;
/** How long a checkpoint waits for a moment at which `crawl.state` matches the committed outcomes. */
const MAX_HOLD = 5000;
const STATE_INTERVAL = 1000;

/** Commits outcomes to the job, counts them, makes them durable in batches, and passes their items on. */
export class Committer {
  /** Set once all start requests are queued. */
  started: boolean;
  #open = 0;
  #lastSave = performance.now();
  #hold?: { since: number; over: Deferred };
  #saving?: Promise<void>;
  #delivering = false;

  constructor(
    private readonly runtime: Runtime,
    private readonly job: Job,
    private readonly delivery: Delivery,
  ) {
    this.started = job.progress.started;
  }

  /** Takes up the job's counts, and passes on the items that an earlier run left unsent. */
  async open(): Promise<void> {
    await this.add([]);
    await this.delivery.adopt(false);
  }

  async add(entries: QueueEntry[]): Promise<Receipt> {
    const receipt = await this.job.add(entries);
    // A resumed job reads its start requests again, and those are no duplicates to speak of.
    this.#count({ ...receipt, duplicates: 0 });
    return receipt;
  }

  /** Frames the time from a callback's start to its outcome's commit, in which `crawl.state` is ahead of the job. */
  async during(work: () => Promise<void>): Promise<void> {
    while (this.#hold) await this.#hold.over.promise;
    this.#open++;
    try {
      await work();
    } finally {
      this.#open--;
      if (this.#hold) this.tick();
    }
  }

  async stage(lease: Lease, batch: Batch, response?: Response): Promise<void> {
    this.runtime.signal.throwIfAborted();
    const receipt = await this.job.stage(lease, batch);
    await (receipt ? this.#account(receipt, batch.items, response) : this.#passOn(batch.items, response));
  }

  async commit(lease: Lease, outcome: Outcome, response?: Response): Promise<void> {
    this.runtime.signal.throwIfAborted();
    const receipt = await this.job.commit(lease, outcome);
    if (!receipt) return;
    for (const name of receipt.counters ?? []) this.runtime.stats.inc(name);
    await this.#account(receipt, outcome.items, response);
    if (receipt.unsent) this.delivery.owe(receipt.unsent);
  }

  /** Makes a checkpoint if the moment is right. Call it now and then. */
  tick(): void {
    if (this.#saving) return;
    const now = performance.now();
    if (this.job.pairsState && this.#open > 0 && Object.keys(this.runtime.state).length > 0) {
      if (now - this.#lastSave < STATE_INTERVAL) return;
      this.#hold ??= { since: now, over: deferred() };
      if (now - this.#hold.since < MAX_HOLD) return;
    }
    this.#saveAndDeliver().catch((error) => this.runtime.fail(error));
  }

  async save(): Promise<void> {
    while (this.#saving) await this.#saving;
    const hold = this.#hold;
    this.#hold = undefined;
    this.#lastSave = performance.now();
    this.#saving = this.#checkpoint().finally(() => {
      this.#saving = undefined;
      hold?.over.resolve();
    });
    await this.#saving;
  }

  /** Makes everything durable and brings the feeds up to it. */
  async settle(): Promise<void> {
    await this.save();
    await this.delivery.catchUp();
    await this.delivery.adopt(!this.runtime.stopping.aborted);
  }

  async #checkpoint(): Promise<void> {
    const { stats, state, round } = this.runtime;
    const growth = await this.job
      .checkpoint({ stats: stats.toJSON(), state, started: this.started, round })
      .catch((error) => {
        if (error instanceof FatalError) throw error;
        throw new FatalError(
          `crawl.state cannot be stored in the job. Keep plain data in it. ${toError(error).message}`,
        );
      });
    if (!growth) return;
    await this.delivery.acknowledge();
    for (const [name, by] of Object.entries(growth)) stats.inc(name, by);
    await this.add([]);
  }

  async #saveAndDeliver(): Promise<void> {
    await this.save();
    if (this.#delivering) return;
    this.#delivering = true;
    await this.delivery.catchUp();
    this.#delivering = false;
  }

  #count({ queued, duplicates, itemCount, pageCount = 0 }: Receipt): void {
    const { stats, settings } = this.runtime;
    stats.inc('queued', queued);
    stats.inc('duplicates', duplicates);
    stats.set('items', Math.min(Math.max(itemCount, stats.get('items')), settings.maxItems ?? Infinity));
    stats.set('pages', Math.max(pageCount, stats.get('pages')));
  }

  async #account(receipt: Receipt, items: Item[], response?: Response): Promise<void> {
    const { maxItems = Infinity } = this.runtime.settings;
    this.#count(receipt);
    if (receipt.itemCount >= maxItems) this.runtime.stop('maxItems');
    await this.#passOn(items.slice(0, Math.max(0, maxItems - (receipt.itemCount - items.length))), response);
    if (items.length > 0 && receipt.itemCount - this.delivery.position > MAX_LAG) await this.delivery.catchUp();
  }

  #passOn(items: Item[], response?: Response): Promise<void> {
    for (const item of items) this.runtime.emit('item', { item, response });
    return this.delivery.push(items);
  }
}
