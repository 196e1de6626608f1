import type { Runtime, Table } from '../../core/runtime.js';
import { inBatches } from '../../dataset/batches.js';
import { Decisions } from '../../dataset/decisions.js';
import { idOf, isKept, type KeptRow, PRUNED, type RejectedRow, type Row } from '../../dataset/format.js';
import type { ImageIndex } from '../../dataset/image-index.js';
import { Measurements } from '../../dataset/measurements.js';
import { adoptMovedFiles } from '../../dataset/moved-files.js';
import { DatasetWriter } from '../../dataset/writer.js';
import type { Judge } from '../../vision/judge.js';
import { MediaError } from '../media/fetch.js';
import { ImageCounters } from './counters.js';
import { Examiner, type Finding } from './examine.js';
import { hasChanged, ImageFetcher } from './fetcher.js';
import type { Options } from './options.js';
import { rulesKey } from './rules-key.js';
import { draftRow, type Source, sourceOfRow } from './source.js';

/** The faults that another run would meet again, whatever its rules. */
const LASTING = /^(http4(?!01|03|07|08|25|29)|decode|redirect|url|notImage|broken)/;

export interface Updated {
  row?: Row;
  cached?: boolean;
}

interface Reach {
  /** What is stored is too old to go by. */
  refetch?: boolean;
  mayDownload: boolean;
}

const verdictOf = (row?: Row): string => (row ? `${isKept(row) ? `kept ${row.label}` : row.reason}` : '');

/** Brings rows into line with the rules in force: from what the store has where it can, and else by a download. */
export class RowUpdater {
  readonly started = new Date().toISOString();
  readonly writer: DatasetWriter;
  readonly counters: ImageCounters;
  readonly #decisions: Decisions;
  readonly #measurements: Measurements;
  readonly #fetcher: ImageFetcher;
  readonly #examiner: Examiner;
  /** The images whose paths are in items, each with the `#origin` of the run that put it there. */
  readonly #named: Table<string>;
  /** The keys that `setRules` has replaced. Its change is for the images that are still to come. */
  readonly #superseded: Table<1>;
  /** Stands for the options that this run began with. */
  readonly #origin: string;
  #key: string;
  /** Stands for what the judge has learnt from. */
  #learnt?: string;
  #hasSameThresholds = false;

  constructor(
    private readonly options: Options,
    private readonly runtime: Runtime,
    private readonly judge: Judge,
    private readonly index: ImageIndex,
    /** Version 1's dropped images are downloaded, to be measured, even where their verdicts stand. */
    private readonly completes = false,
  ) {
    this.#origin = rulesKey(options, judge.key);
    this.#key = this.#origin;
    this.#named = index.table('named');
    this.#superseded = index.table('superseded');
    const isNamed = async ({ id, fetched }: KeptRow): Promise<boolean> =>
      fetched < this.started || (await this.#named.get(id)) !== undefined;
    this.writer = new DatasetWriter(index, { dedupe: options.dedupe, perLabel: options.perLabel, isNamed });
    this.counters = new ImageCounters(runtime, index.table('counted'));
    this.#decisions = new Decisions(index.store);
    this.#measurements = new Measurements(index.store);
    this.#fetcher = new ImageFetcher(runtime, options.maxBytes);
    this.#examiner = new Examiner(options, judge, this.writer, this.#measurements, this.#decisions);
  }

  get allFull(): boolean {
    return this.writer.quotas.areFull(this.judge.labels.map(({ name }) => name));
  }

  /** Reads the store, with whatever a person has done to it. */
  async open(): Promise<void> {
    const { index, judge } = this;
    await index.open();
    await this.#decisions.refresh();
    const { thresholds } = index.manifest;
    this.#hasSameThresholds = judge.labels.every(({ name, minScore }) => thresholds[name] === minScore);
    await this.writer.kept.locked(async () => {
      for (const row of (await adoptMovedFiles(index, this.#decisions)).missing) {
        await index.forget(row);
        await this.#measurements.delete(row.id);
      }
    });
    await this.writer.kept.rebuild();
    for await (const row of index.rows()) if (!isKept(row) && row.file) this.#examiner.droppedFiles.add(row.file.bytes);
    await this.learn();
  }

  /** Fits the judge to all the stored images and to a person's decisions. Tells whether verdicts may have changed. */
  async learn(): Promise<boolean> {
    const { judge } = this;
    await this.#decisions.refresh();
    const decisions = this.#decisions.all();
    const ids: string[] = [];
    if (judge.labels.length > 0 && (judge.learns || decisions.length > 0)) {
      for await (const row of this.index.rows()) if (row.top.length > 0) ids.push(row.id);
    }
    const learnt = decisions.length + ids.length > 0 ? [judge.key, this.#decisions.key, ids.length].join() : undefined;
    if (learnt === this.#learnt) return false;
    const all = await this.#measurements.getAll(ids);
    const byId = new Map(ids.map((id, at) => [id, all[at]]));
    const answers = decisions.flatMap(({ id, keep, label }) => {
      const image = byId.get(id);
      return image ? [{ image, label: keep ? label : null }] : [];
    });
    await judge.learn(
      all.filter((one) => one !== undefined),
      answers,
    );
    this.#learnt = learnt;
    this.#key = rulesKey(this.options, judge.key, learnt);
    return true;
  }

  /** Call it when the judge has been given other rules. */
  async rulesChanged(): Promise<void> {
    const before = this.#key;
    this.#key = rulesKey(this.options, this.judge.key, this.#learnt);
    await this.#superseded.set(before, 1);
    await this.#superseded.delete(this.#key);
  }

  /** The rows among these that are kept. With `forItems`, their paths then exist until the crawl has ended. */
  keptOf(ids: readonly string[], forItems: boolean): Promise<(KeptRow | undefined)[]> {
    return this.writer.kept.locked(async () => {
      const rows = (await Promise.all(ids.map((id) => this.index.get(id)))).map((row) =>
        row && isKept(row) ? row : undefined,
      );
      if (forItems) await Promise.all(rows.map((row) => row && this.#named.set(row.id, this.#origin)));
      return rows;
    });
  }

  /** Updates the row of an image that the crawl has met. With `retry`, one that failed is fetched again. */
  async update(source: Source, retry: boolean): Promise<Updated> {
    const known = await this.index.get(source.id);
    const refetch = known !== undefined && ((retry && !isKept(known)) || (await this.#isOld(source, known)));
    const updated = await this.#update(source, known, { refetch, mayDownload: true });
    if (updated.row && updated.row.fetched < this.started) await this.counters.known(source.id);
    return updated;
  }

  /** Updates the stored rows that `picks`, and returns how many are left because they need a download. */
  async updateStored(picks: (row: Row) => boolean, mayDownload: (source: Source) => Promise<boolean>): Promise<number> {
    let left = 0;
    await inBatches(this.index.rows(), async (row) => {
      if (!picks(row) || (await this.#holds(row)) || (await this.#superseded.get(row.rules))) return;
      const source = sourceOfRow(row);
      // A row does not have a `data:` URL's bytes, nor a login.
      const reach = { mayDownload: idOf(row.url) === row.id && (await mayDownload(source)) };
      if (!(await this.#update(source, row, reach)).row) left++;
      this.runtime.keepAlive?.();
    });
    return left;
  }

  async #update(source: Source, known: Row | undefined, reach: Reach): Promise<Updated> {
    const stands = async (row?: Row): Promise<boolean> => {
      const isOld = reach.refetch && row !== undefined && row.fetched < this.started;
      return row !== undefined && (this.#isPruned(row) || (!isOld && (await this.#holds(row))));
    };
    if (await stands(known)) return { row: known };
    return this.#fetcher.inTurn(source.url, (holds) =>
      this.index.exclusively(source.id, async () => {
        this.runtime.signal.throwIfAborted();
        const earlier = await this.index.get(source.id);
        return (await stands(earlier)) ? { row: earlier } : this.#judgeAgain(source, earlier, reach, holds);
      }),
    );
  }

  async #judgeAgain(
    source: Source,
    earlier: Row | undefined,
    reach: Reach,
    holds: (bytes: number) => void,
  ): Promise<Updated> {
    const draft = () => draftRow(source, this.#key, earlier);
    const wasRead = earlier !== undefined && earlier.width > 0;
    const stored = wasRead && !reach.refetch && (await this.#examiner.examine({ source, row: draft(), earlier }));
    if (stored) return { row: await this.#file(stored, earlier) };
    if (!reach.mayDownload) return {};
    if (this.allFull && !(earlier && isKept(earlier))) {
      if (source.item) await this.counters.move(source.id, ['images.dropped', 'images.dropped.quota']);
      return { row: source.item ? undefined : earlier };
    }
    const row = { ...draft(), fetched: new Date().toISOString() };
    const download = await this.#fetcher.fetch(source).catch((error) => {
      if (error instanceof MediaError) return error;
      throw error;
    });
    if (!(download instanceof MediaError)) {
      holds(download.body.length);
      const finding = (await this.#examiner.examine({ source, row: { ...row }, earlier, download })) as Finding;
      const failed = !isKept(finding.row) && /^(timeout|notImage|broken)$/.test(finding.row.reason);
      const saved = failed && earlier && isKept(earlier) && (await this.#makeDo(source, row, earlier));
      return { row: await this.#file(saved || finding, earlier, !saved), cached: download.cached };
    }
    // A stored image is not lost because its site is down.
    const saved = wasRead && (await this.#makeDo(source, row, earlier));
    if (saved) return { row: await this.#file(saved, earlier) };
    const { reason, message } = download;
    const size = reason === 'size' && { original_bytes: this.options.maxBytes + 1 };
    const failure = { ...row, ...size, labels: [], reason, detail: message.slice(0, 300) };
    return {
      row: await this.#file(
        { row: { ...failure, rules: size || LASTING.test(reason) ? row.rules : '' } },
        earlier,
        true,
      ),
    };
  }

  /** What the stored file shows. The next run tries for a better one. */
  async #makeDo(source: Source, row: RejectedRow, earlier: Row): Promise<Finding | undefined> {
    const finding = await this.#examiner.examine({ source, row: { ...row }, earlier, makesDo: true });
    if (finding && isKept(finding.row)) finding.row.rules = '';
    // A time-out in the models is no reason to drop what was kept.
    return finding ?? (isKept(earlier) ? { row: { ...earlier, fetched: row.fetched, rules: '' } } : undefined);
  }

  async #file({ decoded, ...finding }: Finding, earlier?: Row, isNew = false): Promise<Row> {
    const { writer, counters } = this;
    const { row } = finding;
    const outcome = await (isKept(row) ? writer.keep({ ...finding, row }) : writer.drop(row, finding.data));
    const differs = verdictOf(outcome.row) !== verdictOf(earlier) || outcome.replaced.length > 0;
    if (isNew || differs) await counters.judged(outcome, decoded && (() => decoded.thumbnail()));
    if (earlier && isKept(earlier) && earlier.fetched < this.started && !isKept(outcome.row) && outcome.row.file) {
      this.runtime.stats.inc('images.removed');
    }
    decoded?.release();
    return outcome.row;
  }

  async #isOld(source: Source, { fetched }: Row): Promise<boolean> {
    return Date.now() - Date.parse(fetched) >= this.options.expires || hasChanged(source, fetched);
  }

  /** Version 1 recorded a prune in the row alone. */
  #isPruned(row: Row): boolean {
    return !isKept(row) && row.reason === PRUNED && (!row.reviewed || this.#decisions.find(row)?.keep === false);
  }

  /** Whether a row is what the rules in force would make of its image. */
  async #holds(row: Row): Promise<boolean> {
    if (this.#isPruned(row)) return true;
    if (row.rules === '') return row.fetched >= this.started;
    if (isKept(row)) {
      return (
        row.rules === this.#key || (!this.#decisions.find(row) && (await this.#named.get(row.id)) === this.#origin)
      );
    }
    if (LASTING.test(row.reason)) return true;
    if (row.reason === 'size') return row.original_bytes > this.options.maxBytes;
    if (row.reason === 'quota' && !this.writer.quotas.isFull(row.label ?? '')) return false;
    if (row.reason === 'duplicate') {
      const copy = await this.index.successorOf(row);
      if (!copy || !(isKept(copy) || this.#isPruned(copy))) return false;
      if (this.options.dedupe === 'near') return true;
    }
    // Version 1 kept no measurements, so its verdict is all there is to go by.
    if (row.reason === 'label' && row.original_bytes === 0 && !row.file && this.judge.labels.length > 0) {
      return this.#hasSameThresholds && !this.completes;
    }
    return row.rules === this.#key;
  }
}
