import pLimit from 'p-limit';
import { UsageError } from '../core/errors.js';
import type { Store } from '../core/output.js';
import { show } from '../core/validate.js';
import { HashIndex } from '../vision/hash-index.js';
import type { Measurement } from '../vision/measurement.js';
import { type Decision, Decisions, decided, decisionOn, looksLike, type Standing, standingOf } from './decisions.js';
import {
  fileOf,
  isKept,
  type KeptRow,
  keptAs,
  type Manifest,
  PENDING,
  PRUNED,
  pathUnder,
  type Row,
  rejectionOf,
  timeAfter,
} from './format.js';
import { hashFile } from './hash-file.js';
import { ImageIndex } from './image-index.js';
import { Measurements } from './measurements.js';
import { MemoryJob } from './memory-job.js';
import { adoptMovedFiles } from './moved-files.js';
import { readBytes } from './read.js';
import { thumbnailOf, thumbnailsOf } from './thumbnails.js';
import { DatasetWriter } from './writer.js';

export interface Choice {
  id: string;
  keep: boolean;
  /** For a kept image. The default is its row's. */
  label?: string | null;
}

export interface Ranking {
  label: string;
  score: number;
  keep: boolean;
}

export interface Change {
  batch: string;
  changed: Row[];
}

/** Rules that only the models can apply, and that an image which was dropped for its label has not been held to. */
const LATER_RULES = ['safe', 'ocr', 'minArea', 'crop'];

/** A stored dataset, with its rows in memory, as a person works on it. It loads no model and downloads nothing. */
export class Dataset {
  /** The kept rows whose files were deleted by hand. */
  missing: KeptRow[] = [];
  readonly #index: ImageIndex;
  readonly #rows: ReadonlyMap<string, Row>;
  readonly #decisions: Decisions;
  readonly #inTurn = pLimit(1);
  #writer?: DatasetWriter;
  /** Of all the rows, dropped ones too. */
  #hashed?: { hashes: HashIndex; ids: string[] };
  #unflushed = false;
  #timer?: NodeJS.Timeout;
  #nextListing = -Infinity;

  private constructor(readonly store: Store) {
    const job = new MemoryJob();
    this.#index = new ImageIndex(store, job);
    this.#rows = job.map(`${this.#index.prefix}.rows`);
    this.#decisions = new Decisions(store);
  }

  static async open(store: Store): Promise<Dataset> {
    const dataset = new Dataset(store);
    await dataset.#index.open();
    await dataset.refresh();
    return dataset;
  }

  get manifest(): Manifest {
    return this.#index.manifest;
  }

  /** The latest row of each URL. */
  rows(): Row[] {
    return [...this.#rows.values()];
  }

  get(id: string): Row | undefined {
    return this.#rows.get(id);
  }

  /** Those that were asked for, and any that a kept image has. */
  labels(): string[] {
    const used = this.rows().flatMap((row) => (isKept(row) && row.label !== null ? [row.label] : []));
    return [...new Set([...Object.keys(this.manifest.thresholds), ...used])];
  }

  measurements(ids: readonly string[]): Promise<(Measurement | undefined)[]> {
    return new Measurements(this.store).getAll(ids);
  }

  decisionOf(row: Row): Decision | undefined {
    return this.#decisions.find(row);
  }

  /** Oldest first. */
  batches(): readonly string[] {
    return this.#decisions.names;
  }

  /** Records a person's choices as one batch, and applies them to those images and their copies. */
  decide(choices: readonly Choice[]): Promise<Change> {
    return this.#change(async () => {
      for (const { id } of choices) await this.#hash(id);
      const decisions = choices.map(({ id, keep, label }) => {
        const row = this.get(id);
        if (!row) throw new UsageError(`The dataset in ${this.store.location} has no image ${show(id)}.`);
        if (label?.trim() === '') throw new UsageError('A label needs a name.');
        return decisionOn(row, keep, keep && label !== undefined ? (label?.trim() ?? null) : row.label);
      });
      const rows = this.#reachedBy(decisions);
      const batch = await this.#decisions.add({ decisions, before: rows.map(standingOf) });
      return { batch, changed: await this.#apply(rows, (row) => this.#follow(row)) };
    });
  }

  /** Takes a batch back: by default the latest. */
  undo(name?: string): Promise<Change | undefined> {
    return this.#change(async () => {
      const batch = name ?? this.batches().at(-1) ?? '';
      const undone = this.#decisions.batch(batch);
      if (!undone) return undefined;
      await this.#decisions.remove(batch);
      const before = new Map(undone.before.map((standing) => [standing.id, standing]));
      const restore = async (row: Row): Promise<void> => {
        if (this.decisionOf(row)) return this.#follow(row);
        const { reason, ...verdict } = before.get(row.id) ?? standingOf(row);
        // What an undone batch had dropped, or a copy that came later, waits for the rules to judge it.
        await this.#refile(row, { ...verdict, reviewed: false }, reason === PRUNED ? PENDING : reason);
      };
      const rows = this.#reachedBy(undone.decisions).filter((row) => row.reviewed || before.has(row.id));
      // Those that leave go first, or they would outrank the copies that they had replaced.
      const isBack = ({ id }: Row): number => Number(!before.get(id)?.reason);
      rows.sort((a, b) => isBack(a) - isBack(b));
      return { batch, changed: await this.#apply(rows, restore) };
    });
  }

  /** Gives the images that nobody has decided on new scores. Returns the rows whose verdict or label that changed. */
  rerank(rankings: ReadonlyMap<string, Ranking>): Promise<Row[]> {
    return this.#change(async () => {
      const needsModels = LATER_RULES.some((rule) => this.manifest.options?.[rule]);
      const [drops, keeps]: [Row[], Row[]] = [[], []];
      for (const [id, { label, score, keep }] of rankings) {
        const row = this.get(id);
        if (!row || row.reviewed || !(isKept(row) || row.reason === 'label' || row.reason === PENDING)) continue;
        const passed = isKept(row) || row.reason === PENDING;
        if (keep !== passed || label !== row.label) (keep ? keeps : drops).push(row);
        else if (score !== row.score) await (await this.#writing()).update(id, { score, rules: '' });
      }
      for (const { id } of keeps) await this.#hash(id);
      const scoreOf = ({ id }: Row): number => rankings.get(id)?.score ?? 0;
      // Quotas fill with the best, once the dropped have made room.
      return this.#apply([...drops, ...keeps.sort((a, b) => scoreOf(b) - scoreOf(a))], (row) => {
        if (this.decisionOf(row)) return this.#follow(row);
        const { label, score, keep } = rankings.get(row.id) as Ranking;
        const reason = keep ? (needsModels && !isKept(row) ? PENDING : undefined) : 'label';
        return this.#refile(row, { label, score, labels: keep ? [label] : [] }, reason);
      });
    });
  }

  /** Deletes the files of images that have been dropped. */
  discard(ids: readonly string[]): Promise<void> {
    return this.#change(async () => {
      for (const row of ids.map((id) => this.get(id))) {
        if (row && !isKept(row)) await this.#index.put(rejectionOf(row, row.reason));
      }
    });
  }

  /** Takes in what other processes have written and what a person has moved. Tells whether there was any. */
  refresh(): Promise<boolean> {
    return this.#inTurn(async () => {
      const wasWritten = await this.#catchUp();
      const began = performance.now();
      if (began < this.#nextListing) return wasWritten;
      const { changed, missing } = await adoptMovedFiles(this.#index, this.#decisions);
      // Listing a large dataset takes a while, and gets at most a twentieth of the time.
      if (this.#rows.size > 1000) this.#nextListing = began + 20 * (performance.now() - began);
      this.missing = missing;
      if (changed.length === 0) return wasWritten;
      this.#writer = undefined;
      this.#flushSoon();
      const moved = changed.flatMap((row) => this.decisionOf(row) ?? []);
      await this.#apply(this.#reachedBy(moved), (row) => this.#follow(row));
      return true;
    });
  }

  /** Leaves one line for each row, and deletes the files that moves have left behind. */
  flush(): Promise<void> {
    clearTimeout(this.#timer);
    return this.#inTurn(() => this.#flush());
  }

  close(): Promise<void> {
    return this.flush();
  }

  async #flush(): Promise<void> {
    if (!this.#unflushed) return;
    await this.#catchUp();
    await this.#index.flush();
    this.#unflushed = false;
  }

  async #catchUp(): Promise<boolean> {
    const [rows, decisions] = [await this.#index.refresh(), await this.#decisions.refresh()];
    if (rows) [this.#writer, this.#hashed] = [undefined, undefined];
    return rows || decisions;
  }

  #change<Result>(work: () => Promise<Result>): Promise<Result> {
    return this.#inTurn(async () => {
      await this.#catchUp();
      return work().finally(() => this.#flushSoon());
    });
  }

  #flushSoon(): void {
    this.#unflushed = true;
    clearTimeout(this.#timer);
    // Writing all rows holds the next decision up, so a larger dataset waits for a longer pause. What fails here is
    // tried again, and reported, by `close`.
    const timer = setTimeout(() => this.#inTurn(unlessChanged).catch(() => {}), 100 + this.#rows.size / 10).unref();
    // A decision that got its turn first has ended the pause. Otherwise one slow flush would lead to one for each.
    const unlessChanged = async (): Promise<void> => (this.#timer === timer ? this.#flush() : undefined);
    this.#timer = timer;
  }

  async #writing(): Promise<DatasetWriter> {
    if (this.#writer) return this.#writer;
    const { dedupe = 'near', perLabel } = this.manifest.options ?? {};
    const writer = new DatasetWriter(this.#index, { dedupe, perLabel, savesDuplicates: true });
    await writer.kept.rebuild();
    await writer.kept.locked(async () => {});
    this.#writer = writer;
    return writer;
  }

  /** The images that these decisions are on, and their copies. */
  #reachedBy(decisions: readonly Decision[]): Row[] {
    const reached = decisions.flatMap((decision) => {
      const near = decision.phash ? this.#rowsNear(decision.phash) : [];
      return [this.get(decision.id) ?? [], near.filter((row) => fileOf(row) && looksLike(decision, row))].flat();
    });
    return [...new Set(reached)];
  }

  #rowsNear(phash: string): Row[] {
    if (!this.#hashed) {
      this.#hashed = { hashes: new HashIndex(), ids: [] };
      for (const row of this.rows()) if (row.phash) this.#hashed.ids[this.#hashed.hashes.add(row.phash)] = row.id;
    }
    const { hashes, ids } = this.#hashed;
    return hashes.near(phash).flatMap((number) => this.get(ids[number] as string) ?? []);
  }

  /** Returns the rows that `each` changed, with any that they put out as duplicates. */
  async #apply(rows: readonly Row[], each: (row: Row) => Promise<void>): Promise<Row[]> {
    const before = this.rows();
    for (const { id } of rows) await each(this.get(id) as Row);
    return before.flatMap((row) => (this.get(row.id) === row ? [] : [this.get(row.id) as Row]));
  }

  /** A crawl does not hash an image that it drops by a wide margin. */
  async #hash(id: string): Promise<void> {
    const row = this.get(id);
    if (!row || row.phash) return;
    const hashes = await hashFile(this.store, fileOf(row)?.path);
    if (!hashes) return;
    await this.#index.put({ ...row, ...hashes, time: timeAfter(row) });
    if (this.#hashed) this.#hashed.ids[this.#hashed.hashes.add(hashes.phash)] = id;
  }

  async #follow(row: Row): Promise<void> {
    const decision = this.decisionOf(row);
    if (decision) await this.#refile(row, decided(row, decision), decision.keep ? undefined : PRUNED);
  }

  /** Keeps the image, or drops it for `reason`. With no `rules`, the next crawl decides on it again. */
  async #refile(
    earlier: Row,
    columns: Partial<Omit<Standing, 'reason'> & Pick<Row, 'score' | 'reviewed'>>,
    reason?: string,
  ): Promise<void> {
    const writer = await this.#writing();
    const row = { ...earlier, ...columns, rules: '' };
    const file = fileOf(earlier);
    if (reason || !file) return void (await writer.drop(rejectionOf(row, reason ?? PENDING)));
    const path = await this.#index.claim(pathUnder(row.label, earlier, file.format), row.id);
    const thumbnails = isKept(earlier) ? undefined : await this.#thumbnails(row.id, file.path);
    await writer.keep({ row: keptAs(row, { ...file, path }), thumbnails });
  }

  async #thumbnails(id: string, path: string): Promise<Map<string, Buffer> | undefined> {
    const [{ default: sharp }, data] = await Promise.all([import('sharp'), readBytes(this.store, path)]);
    return data && thumbnailsOf(id, this.manifest.options?.thumbs ?? {}, (bounds) => thumbnailOf(sharp(data), bounds));
  }
}
