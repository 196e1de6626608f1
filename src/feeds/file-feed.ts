import type { Crawl } from '../core/crawl.js';
import { toError } from '../core/errors.js';
import type { Item } from '../core/events.js';
import type { Feed, FeedWriter } from '../core/output.js';
import { asFatal } from '../file-stores/faults.js';
import { type CursorState, type FeedCursor, openCursor } from './cursor.js';
import { fileWriter } from './file-writer.js';
import type { Journal, Journals } from './journal.js';
import { fillPath, startTime } from './path-template.js';
import { type Place, Places, sameStamp } from './places.js';
import type { Plan } from './plan.js';
import { cannotTellItems, type Rollback, setAside } from './rollback.js';

/** A feed that goes to files. Item `n` of the job belongs in file `n / batchSize`, whichever run writes it. */
export class FileFeed implements Feed {
  held = 0;
  readonly #places = new Places();
  #time = '';
  #size = Infinity;
  /** The number, in the job, of the next item to come. */
  #next = 0;
  /** How many items each file has from earlier runs. */
  readonly #counts: number[] = [];
  #current?: { writer: FeedWriter; cursor: FeedCursor };
  /** Whether a file has been opened for writing. */
  #began = false;
  #shown = '';
  #fault?: unknown;

  private constructor(
    private readonly plan: Plan,
    private readonly crawl: Crawl,
    private readonly journals: Journals | undefined,
    private readonly rollback: Rollback,
  ) {}

  static async open(plan: Plan, crawl: Crawl, journals?: Journals, rollback: Rollback = {}): Promise<FileFeed> {
    const feed = new FileFeed(plan, crawl, journals, rollback);
    await feed.#guarded(() => feed.#resume());
    return feed;
  }

  write(items: readonly Item[]): Promise<void> {
    if (this.#fault) return Promise.reject(this.#fault);
    return this.#guarded(async () => {
      for (let from = 0; from < items.length; ) {
        const index = Math.floor(this.#next / this.#size);
        const within = this.#next % this.#size;
        const part = items.slice(from, from + this.#size - within);
        const lacking = part.slice(Math.max(0, (this.#counts[index] ?? 0) - within));
        if (lacking.length > 0) await (this.#current?.writer ?? (await this.#openFile(index))).write(lacking);
        from += part.length;
        this.#next += part.length;
        if (this.#next % this.#size === 0) await this.#closeFile(true);
      }
    });
  }

  async close(unfinished = false): Promise<void> {
    if (this.#fault) return;
    await this.#guarded(async () => {
      const isResult = this.#next > 0 || !unfinished;
      if (isResult && this.#next === 0 && !this.#began) await this.#openFile(0);
      await this.#closeFile(true);
      if (isResult && this.plan.overwrite && this.#size < Infinity) await this.#removeOldBatches();
      await this.#places.close();
    });
  }

  async #resume(): Promise<void> {
    let fixed = { time: startTime(this.crawl), batchSize: this.plan.batchSize };
    if (this.journals) {
      this.#shown = "a feed's journal";
      const journal = this.journals<typeof fixed>('feed');
      const found = await journal.read();
      if (found) fixed = found;
      else await journal.write(fixed);
      journal.close();
    }
    this.#time = fixed.time;
    // JSON writes Infinity as null.
    this.#size = fixed.batchSize ?? Infinity;
    for (let index = 0; await this.#journalOf(index)?.read(); index++) this.#counts.push(await this.#countIn(index));
    // Responses are not given again, so an archive goes on from its last file, whatever became of the others.
    if (this.plan.format === 'warc') this.#counts.fill(this.#size, 0, -1);
    for (const count of this.#counts) {
      this.held += count;
      if (count < this.#size) break;
    }
    this.#next = this.held;
    // What is to be replaced stays until there is an item.
    if (this.plan.overwrite && this.held === 0) {
      const first = await this.#placeOf(0);
      if (first.file === undefined || (await first.stamp())) return;
    }
    // Now, so that a file that cannot be added to is found before the crawl; but no empty batch after a full one.
    if (this.held === 0 || this.held % this.#size > 0) await this.#openFile(Math.floor(this.held / this.#size));
  }

  async #countIn(index: number): Promise<number> {
    const place = await this.#placeOf(index);
    const cursor = await this.#cursorOf(index, place);
    await cursor.close(false);
    const end = (index && index * this.#size) + cursor.count;
    if (cursor.count === 0 || end <= (this.rollback.intact ?? Infinity)) return cursor.count;
    if (!cursor.sole) throw cannotTellItems(place);
    await setAside(place, this.crawl);
    return 0;
  }

  async #cursorOf(index: number, place: Place): Promise<FeedCursor> {
    const journal = this.#journalOf(index);
    if (this.rollback.journalsLost && !this.plan.overwrite) {
      const [entry, stamp] = [await journal?.read(), await place.stamp()];
      if (stamp?.size && !entry?.pending && !sameStamp(stamp, entry?.stamp)) throw cannotTellItems(place);
    }
    return openCursor(place, this.plan, journal);
  }

  /** Removes the files that follow on from the last batch, the highest first, so that a kill leaves no gap. */
  async #removeOldBatches(): Promise<void> {
    const kept = Math.max(1, Math.ceil(this.#next / this.#size), this.#counts.findLastIndex(Boolean) + 1);
    let end = kept;
    try {
      while (await (await this.#placeOf(end)).stamp()) end++;
    } catch (error) {
      // The right to write is all that `-O` needs.
      this.crawl.log.warn(`Batches of an earlier run may be left: ${toError(error).message}`);
    }
    while (end > kept) await (await this.#placeOf(--end)).remove();
  }

  #journalOf(index: number): Journal<CursorState> | undefined {
    return this.journals?.(`file-${index + 1}`);
  }

  async #placeOf(index: number): Promise<Place> {
    const place = await this.#places.at(fillPath(this.plan.template, this.crawl, this.#time, index + 1));
    this.#shown = place.shown;
    return place;
  }

  async #openFile(index: number): Promise<FeedWriter> {
    const place = await this.#placeOf(index);
    const cursor = await this.#cursorOf(index, place);
    this.#began = true;
    try {
      this.#current = { cursor, writer: await fileWriter(place, this.plan, cursor, this.crawl.settings.workDir) };
      return this.#current.writer;
    } catch (error) {
      await cursor.close(false);
      throw error;
    }
  }

  async #closeFile(clean: boolean): Promise<void> {
    if (!this.#current) return;
    const { writer, cursor } = this.#current;
    if (clean) await writer.finish?.();
    this.#current = undefined;
    await writer.release();
    await cursor.close(clean);
  }

  /** After a fault nothing more is written, so the files never have a gap. */
  async #guarded(work: () => Promise<void>): Promise<void> {
    try {
      await work();
    } catch (error) {
      this.#fault = asFatal(`write ${this.#shown}`, error);
      await this.#closeFile(false).catch(() => {});
      await this.#places.close();
      throw this.#fault;
    }
  }
}
