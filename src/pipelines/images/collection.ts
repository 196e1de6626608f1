import { toError } from '../../core/errors.js';
import type { Item } from '../../core/events.js';
import type { Response } from '../../core/response.js';
import type { Runtime } from '../../core/runtime.js';
import { idOf, isKept, type KeptRow, pathOf } from '../../dataset/format.js';
import { PRUNED } from '../../dataset/write.js';
import { openStore } from '../../stores/open.js';
import { type Judge, openJudge } from '../../vision/judge.js';

import type { MediaSource } from '../media/item.js';
import { LostDownloads } from '../media/lost.js';
import { announce, judgeHooks, summarise } from './announce.js';
import { Census } from './census.js';
import { Intake } from './intake.js';
import { Ledger, type Row } from './ledger.js';
import { LiveRules } from './live-rules.js';
import type { KeptImage, Options } from './options.js';
import { checkQuotas, Shelf } from './shelf.js';
import { blankRow, type Source, sourcesOf } from './source.js';

/** A store that gets its rows only by publishing gets them this often, so that a killed run loses little. */
const CHECKPOINT = 5 * 60_000;

/** After these, the thumbnail inside a link is tried in the link's place. */
const NO_PICTURE = /^(http\d|notImage|broken|size|pixels|robots|timeout|network|dns|tls|redirect|decode|url)/;

interface Answer {
  source: Source;
  row?: Row;
  cached?: boolean;
}

/** One crawl's use of one image store. */
export class Collection {
  readonly #started = new Date().toISOString();
  readonly #running = new Map<string, Promise<Omit<Answer, 'source'>>>();
  readonly #shelf: Shelf;
  readonly #intake: Intake;
  readonly #lost: LostDownloads;
  /** The pictures that `retryFailed` asks for again, whatever their rows say. */
  readonly #retrying = new Set<string>();
  #checkpoints?: NodeJS.Timeout;
  #key = '';
  readonly rules: LiveRules;

  private constructor(
    readonly options: Options,
    readonly runtime: Runtime,
    readonly judge: Judge,
    readonly ledger: Ledger,
  ) {
    this.rules = new LiveRules(options, judge, ledger, () => this.#rulesChanged());
    this.#shelf = new Shelf(ledger, new Census(ledger), options);
    this.#intake = new Intake(options, judge, ledger, runtime);
    this.#lost = new LostDownloads(runtime, {
      ...{
        kind: 'image',
        owner: `images.${idOf(ledger.store.location).slice(0, 8)}`,
        counter: 'images.dropped',
        options,
      },
      download: ({ source, item, response }) => {
        const id = idOf(source.url);
        this.#retrying.add(id);
        return this.gather([source], item, response).finally(() => this.#retrying.delete(id));
      },
    });
  }

  static async open(options: Options, runtime: Runtime): Promise<Collection> {
    const judge = await openJudge(options, judgeHooks(runtime));
    let ledger: Ledger | undefined;
    try {
      checkQuotas(
        options.perLabel,
        judge.labels.map(({ name }) => name),
      );
      ledger = new Ledger(await openStore(options.store), runtime.job);
      const collection = new Collection(options, runtime, judge, ledger);
      await collection.#start();
      return collection;
    } catch (error) {
      await Promise.allSettled([judge.close(), ledger?.store.close()]);
      throw error;
    }
  }

  async #start(): Promise<void> {
    const { census } = this.#shelf;
    await this.ledger.open(Object.keys(this.options.thumbs), () => census.rebuild());
    await this.rules.catchUp();
    await census.turn(async () => this.#rulesChanged());
    if (this.ledger.writesThrough) return;
    const publish = (): unknown => this.ledger.publish().catch((error) => this.runtime.fail(toError(error)));
    this.#checkpoints = setInterval(publish, CHECKPOINT).unref();
  }

  /** The pictures of one item that are kept. */
  async gather(entries: MediaSource[], item: Item, response?: Response): Promise<KeptImage[]> {
    await this.rules.catchUp();
    // Nothing may still be writing when an error is thrown, since the store may be closed next.
    const settled = await Promise.allSettled(sourcesOf(entries, item, response).map((source) => this.#answer(source)));
    const kept = new Map<string, KeptImage>();
    for (const one of settled) {
      if (one.status === 'rejected') throw one.reason;
      // A larger copy may have put it out since.
      const row = one.value.row && isKept(one.value.row) ? await this.ledger.get(one.value.row.id) : undefined;
      if (row && isKept(row) && this.#isWanted(row)) kept.set(row.id, this.#resultOf(row, one.value));
    }
    return [...kept.values()];
  }

  async close(): Promise<void> {
    const { ledger, judge, options, runtime } = this;
    clearInterval(this.#checkpoints);
    // A crawl that quits leaves pictures half way.
    await Promise.allSettled(this.#running.values());
    try {
      await ledger.close(Object.fromEntries(judge.labels.map(({ name, minScore }) => [name, minScore])));
      const { census } = this.#shelf;
      runtime.stats.set('images.stored', await census.turn(async () => census.total));
      await ledger.lock('publish', () => summarise(runtime, ledger.store, options));
    } finally {
      await Promise.allSettled([judge.close(), ledger.store.close()]);
    }
  }

  async #answer(source: Source): Promise<Answer> {
    const { id, item, response, onPage, ...image } = source;
    if (source.noai && this.options.obeyNoAi) return this.#skip(source, 'noai');
    if (this.options.accept && !(await this.options.accept(image))) return this.#skip(source, 'accept');
    let work = this.#running.get(id);
    if (!work) {
      work = this.#recallOrTake(source).finally(() => this.#running.delete(id));
      this.#running.set(id, work);
    }
    const { row, cached } = await work;
    const { thumbnail: url } = source;
    const reason = row && !isKept(row) ? row.reason : undefined;
    const fallsBack = url && reason !== undefined && NO_PICTURE.test(reason);
    const entry = { ...image, page: onPage ? image.page : undefined };
    await this.#lost.note({ source: entry, item, response }, fallsBack ? undefined : reason);
    return fallsBack ? this.#answer({ ...source, url, id: idOf(url), thumbnail: undefined }) : { source, row, cached };
  }

  /** What one page rules out, another may offer: so this row yields to any other, and holds nothing back. */
  async #skip(source: Source, reason: string): Promise<Answer> {
    const row = { ...blankRow(source, 'page'), reason };
    await this.ledger.exclusively(source.id, async () => {
      if (await this.ledger.addIfNew(row, () => this.#running.has(source.id)))
        announce(this.runtime, { row, replaced: [] }, this.#started);
    });
    return { source };
  }

  async #recallOrTake(source: Source): Promise<Omit<Answer, 'source'>> {
    const known = await this.ledger.get(source.id);
    if (known && this.#holds(known)) {
      const earlier = known.time < this.#started && (await this.ledger.table('met').add(source.id, 1));
      if (earlier) this.runtime.stats.inc('images.known');
      return { row: known };
    }
    return this.#intake.inTurn(source.url, (holds) =>
      this.ledger.exclusively(source.id, () => this.#take(source, holds)),
    );
  }

  async #take(source: Source, holds: (bytes: number) => void): Promise<Omit<Answer, 'source'>> {
    this.runtime.signal.throwIfAborted();
    const earlier = await this.ledger.get(source.id);
    if (earlier && this.#holds(earlier)) return { row: earlier };
    if (this.#allFull()) {
      this.runtime.stats.tally('images.dropped', 'quota');
      return {};
    }
    const { result, picture, download } = await this.#intake.examine(
      source,
      blankRow(source, this.#key, earlier),
      holds,
    );
    // A stored picture is not lost because its site is down, nor because this crawl is after other labels.
    if (!('files' in result) && earlier && isKept(earlier) && (!download || !this.#isWanted(earlier))) {
      const row = { ...earlier, time: result.time, rules: result.rules };
      await this.#shelf.restamp(row);
      return { row };
    }
    const outcome =
      'files' in result
        ? await this.#shelf.offer(result)
        : await this.#shelf.reject(picture ? await this.#intake.withPreview(result, picture) : result);
    announce(this.runtime, outcome, this.#started, picture);
    picture?.release();
    if (this.#allFull()) this.runtime.stop('quota');
    return { row: outcome.row, cached: download?.cached };
  }

  /** Whether a row settles its URL, so that it need not be fetched. */
  #holds(row: Row): boolean {
    const thisRun = row.time >= this.#started;
    if (!isKept(row) && row.reason === PRUNED) return true;
    if (!isKept(row) && row.reason === 'quota' && !this.#shelf.isFull(row.label ?? '')) return false;
    // A crawl with no labels leaves the labelled pictures where they are.
    if (isKept(row) && row.label !== null && this.judge.labels.length === 0) return true;
    if (row.rules === '' || (this.#retrying.has(row.id) && !isKept(row))) return thisRun;
    return row.rules === this.#key && (thisRun || Date.now() - Date.parse(row.time) < this.options.expires);
  }

  #isWanted({ label }: KeptRow): boolean {
    return this.judge.labels.length === 0 || this.judge.labels.some(({ name }) => name === label);
  }

  #allFull(): boolean {
    const { labels } = this.judge;
    return labels.length === 0 ? this.#shelf.isFull('') : labels.every(({ name }) => this.#shelf.isFull(name));
  }

  #rulesChanged(): void {
    const { minWidth, minHeight, maxAspectRatio, minSharpness, maxBytes, maxPixels } = this.options;
    const { dedupe, obeyNoAi, resize, format, quality, thumbs } = this.options;
    const filters = [minWidth, minHeight, maxAspectRatio, minSharpness, maxBytes, maxPixels, dedupe, obeyNoAi];
    this.#key = idOf(JSON.stringify([this.judge.key, filters, resize, format, quality, thumbs])).slice(0, 12);
    if (this.#allFull()) this.runtime.stop('quota');
  }

  #resultOf(row: KeptRow, { source, cached }: Answer): KeptImage {
    const { sha256: checksum, width, height, label, score, text } = row;
    const status = cached ? 'cached' : row.time >= this.#started ? 'downloaded' : 'fresh';
    const judged = label !== null && score !== null && { label, score };
    return {
      url: source.url,
      path: pathOf(row),
      checksum,
      width,
      height,
      ...judged,
      status,
      ...(this.options.ocr && { text }),
    };
  }
}
