import { toError } from '../../core/errors.js';
import type { Item } from '../../core/events.js';
import type { Response } from '../../core/response.js';
import type { Runtime } from '../../core/runtime.js';
import { idOf, isKept, type KeptRow, pathOf, type Row } from '../../dataset/format.js';
import { ImageIndex } from '../../dataset/image-index.js';
import { checkQuotas } from '../../dataset/quotas.js';
import { openStore } from '../../file-stores/open.js';
import { type Judge, openJudge } from '../../vision/judge.js';
import type { MediaSource } from '../media/item.js';
import { LostDownloads } from '../media/lost.js';
import { LiveRules } from './live-rules.js';
import type { KeptImage, Options } from './options.js';
import { draftRow, type Source, sourcesOf } from './source.js';
import { toStored } from './stored-options.js';
import { judgeHooks, summarise } from './summary.js';
import { RowUpdater, type Updated } from './updater.js';

/** A store that gets its rows only by publishing gets them this often, so that a killed run loses little. */
const CHECKPOINT = 5 * 60_000;

/** After these, the next URL that the page offers for the image is tried. */
const NO_IMAGE = /^(http\d|notImage|broken|size|pixels|robots|timeout|network|dns|tls|redirect|decode|url)/;

/** The `rules` of an image that one page ruled out, and another may offer. */
const BY_PAGE = 'page';

/** How our own commands differ from a user's spider. */
export interface Use {
  /** The items' `file:` URLs are the user's own. */
  readsFiles?: boolean;
  /** With no feed nobody sees the items, so their paths need not last. */
  feedsOnly?: boolean;
  /** Stored rows get all that they lack, though no item names them: failed downloads, and version 1's measurements. */
  completes?: boolean;
}

interface Answer extends Updated {
  source: Source;
}

/** One crawl's use of one image store. */
export class Collection {
  readonly rules: LiveRules;
  readonly #updater: RowUpdater;
  readonly #running = new Map<string, Promise<Updated>>();
  readonly #lost: LostDownloads;
  #checkpoints?: NodeJS.Timeout;

  private constructor(
    private readonly options: Options,
    private readonly runtime: Runtime,
    private readonly judge: Judge,
    private readonly index: ImageIndex,
    private readonly use: Use,
  ) {
    this.#updater = new RowUpdater(options, runtime, judge, index, use.completes);
    this.rules = new LiveRules(options, judge, index, async () => {
      await this.#updater.rulesChanged();
      this.#stopIfFull();
    });
    this.#lost = new LostDownloads(runtime, {
      ...{ kind: 'image', owner: index.prefix, counter: 'images.dropped', options },
      download: async ({ source, item, response }) => {
        const [again] = sourcesOf([source], item, response) as [Source];
        // The failure that it follows is taken off the counters by the caller.
        await this.#updater.counters.forget(again.id);
        return this.#answer(again, true);
      },
    });
  }

  static async open(options: Options, runtime: Runtime, use: Use): Promise<Collection> {
    const judge = await openJudge(options, judgeHooks(runtime));
    let index: ImageIndex | undefined;
    try {
      checkQuotas(
        options.perLabel,
        judge.labels.map(({ name }) => name),
      );
      index = new ImageIndex(await openStore(options.store), runtime.job);
      const collection = new Collection(options, runtime, judge, index, use);
      await collection.#start();
      return collection;
    } catch (error) {
      await Promise.allSettled([judge.close(), index?.store.close()]);
      throw error;
    }
  }

  /** The images of one item that are kept. */
  async gather(entries: MediaSource[], item: Item, response?: Response): Promise<KeptImage[]> {
    await this.rules.catchUp();
    const sources = sourcesOf(entries, item, response, this.use.readsFiles);
    // Nothing may still be writing when an error is thrown, since the store may be closed next.
    const answers = (await Promise.allSettled(sources.map((source) => this.#answer(source)))).flatMap((one) => {
      if (one.status === 'rejected') throw one.reason;
      return one.value.row && isKept(one.value.row) ? [one.value] : [];
    });
    if (answers.length === 0) return [];
    // A larger copy may have put one out since.
    const rows = await this.#updater.keptOf(
      answers.map(({ source }) => source.id),
      this.#itemsAreRead,
    );
    const kept = new Map<string, KeptImage>();
    for (const [at, row] of rows.entries()) if (row) kept.set(row.id, this.#resultOf(row, answers[at] as Answer));
    return [...kept.values()];
  }

  async close(): Promise<void> {
    const { index, judge, options, runtime } = this;
    // A crawl that quits leaves images half way.
    await Promise.allSettled(this.#running.values());
    try {
      await this.#finish().catch((error) => runtime.signal.aborted || runtime.fail(toError(error)));
      const thresholds = Object.fromEntries(judge.labels.map(({ name, minScore }) => [name, minScore]));
      const stored = toStored({ ...options, ...this.rules.current });
      await index.describe({ options: stored, ...(judge.labels.length > 0 && { thresholds }) });
      await index.flush();
      const { kept } = this.#updater.writer;
      // Publishing takes in other processes' rows, which a shared job's workers have counted already.
      if (!runtime.job.shared) await kept.rebuild();
      runtime.stats.set('images.stored', await kept.locked(async () => kept.total));
      await index.lock('publish', () => summarise(runtime, index.store, options));
    } finally {
      clearInterval(this.#checkpoints);
      await Promise.allSettled([judge.close(), index.store.close()]);
    }
  }

  get #itemsAreRead(): boolean {
    return !this.use.feedsOnly || this.runtime.settings.feeds.length > 0;
  }

  async #start(): Promise<void> {
    const { index, options } = this;
    await this.#updater.open();
    await index.describe({ thumbs: Object.keys(options.thumbs), options: toStored(options) });
    await this.rules.catchUp();
    // What no longer passes goes first, so that it fills no quota and outranks no duplicate.
    await this.#updater.updateStored(isKept, async () => false);
    await this.#updater.writer.kept.locked(async () => this.#stopIfFull());
    if (index.writesThrough) return;
    const publish = (): unknown => index.publish().catch((error) => this.runtime.fail(toError(error)));
    this.#checkpoints = setInterval(publish, CHECKPOINT).unref();
  }

  /** Holds the rows that the crawl did not meet to its rules, and all rows to what the judge learns from them. */
  async #finish(): Promise<void> {
    const { runtime, options, judge } = this;
    const updater = this.#updater;
    if (runtime.signal.aborted) return;
    const picks = (row: Row): boolean => {
      if (isKept(row)) return true;
      // A run with no labels does not take in all that a run with labels dropped.
      if (row.rules === BY_PAGE || (row.reason === 'label' && judge.labels.length === 0)) return false;
      return row.width > 0 || row.reason === 'size' || this.use.completes === true;
    };
    const mayDownload = async (source: Source): Promise<boolean> =>
      (!runtime.stopping.aborted || updater.allFull) && (await this.#isAccepted(source));
    await this.rules.catchUp();
    if ((await updater.learn()) && judge.learns && this.#itemsAreRead && !this.use.completes) {
      const advice = 'To judge them by what the whole crawl has taught, run: render-crawl dataset judge';
      runtime.note(
        'images.learnt',
        `Images that items name were left in place. ${advice} ${this.index.store.location}`,
      );
    }
    let left = await updater.updateStored(picks, mayDownload);
    // That may have measured more images.
    if (await updater.learn()) left = await updater.updateStored(picks, mayDownload);
    if (left > 0 && !options.accept) runtime.stats.set('images.waiting', left);
  }

  async #isAccepted({ url, page, alt, caption, license, thumbnail, fallbacks, noai }: Source): Promise<boolean> {
    const { accept } = this.options;
    return !accept || accept({ url, page, alt, caption, license, thumbnail, fallbacks, noai });
  }

  async #answer(source: Source, retry = false): Promise<Answer> {
    const { id, item = {}, response, onPage, isLocal, ...image } = source;
    if (source.noai && this.options.obeyNoAi) return this.#skip(source, 'noai');
    if (!(await this.#isAccepted(source))) return this.#skip(source, 'accept');
    let work = this.#running.get(id);
    if (!work) {
      work = this.#updater.update(source, retry).finally(() => this.#running.delete(id));
      this.#running.set(id, work);
    }
    const { row, cached } = await work;
    this.#stopIfFull();
    const reason = row && !isKept(row) ? row.reason : undefined;
    const [url, ...fallbacks] = [source.thumbnail ?? [], source.fallbacks ?? []].flat();
    const fallsBack = url && reason !== undefined && NO_IMAGE.test(reason);
    const entry = { ...image, page: onPage ? image.page : undefined };
    await this.#lost.note({ source: entry, item, response }, fallsBack ? undefined : reason);
    if (!fallsBack) return { source, row, cached };
    return this.#answer({ ...source, url, id: idOf(url), thumbnail: undefined, fallbacks, isLocal: false });
  }

  /** What one page rules out, another may offer: so this row yields to any other, and holds nothing back. */
  async #skip(source: Source, reason: string): Promise<Answer> {
    const row = { ...draftRow(source, BY_PAGE), reason };
    await this.index.exclusively(source.id, async () => {
      const isNew = await this.index.addIfNew(row, () => this.#running.has(source.id));
      if (isNew) await this.#updater.counters.judged({ row, replaced: [] });
    });
    return { source };
  }

  #stopIfFull(): void {
    if (this.#updater.allFull) this.runtime.stop('quota');
  }

  #resultOf(row: KeptRow, { source, cached }: Answer): KeptImage {
    const { sha256: checksum, width, height, label, score, text } = row;
    const status = cached ? 'cached' : row.fetched >= this.#updater.started ? 'downloaded' : 'fresh';
    const judged = label !== null && { label, ...(score !== null && { score }) };
    const { url } = source;
    return { url, path: pathOf(row), checksum, width, height, ...judged, status, ...(this.options.ocr && { text }) };
  }
}
