import { basename } from 'node:path';
import pLimit from 'p-limit';
import { toError } from '../../core/errors.js';
import type { JudgeHooks } from '../../vision/classifier.js';
import { fold } from '../../vision/labels/vocabulary.js';
import type { JudgeOptions } from '../../vision/options.js';
import type { Choice, Dataset } from '../dataset.js';
import { fileOf, isKept, type Manifest, PENDING, type Row } from '../format.js';
import { type Card, isListed, pageSize, type Reply, type Summary, VIEWS, type View } from './api.js';
import { openReranker, type Reranked, type Reranker } from './reranker.js';

export interface ReviewOptions extends JudgeHooks {
  /** The options that the dataset was last judged by. */
  rulesOf(manifest: Manifest): JudgeOptions;
}

const standingOf = (row: Row): Pick<Card, 'reason' | 'reviewed'> => ({
  reason: isKept(row) ? undefined : row.reason,
  reviewed: row.reviewed,
});

/** A copy is shown once, and what was dropped as explicit not at all. */
const isShown = (row: Row): boolean =>
  isKept(row) || (row.preview !== '' && !['duplicate', 'unsafe'].includes(row.reason));

/** One person's work on a dataset: what to show next, their decisions, and the ranking that follows from them. */
export class Review {
  readonly #inTurn = pLimit(1);
  #reranker?: Reranker;
  /** The manifest that `#reranker` was made for. */
  #rules = '';
  #ranking = new Map<string, Reranked>();
  /** The decisions that `#ranking` follows from. */
  #rankedBy = '';
  #timer?: NodeJS.Timeout;

  constructor(
    readonly dataset: Dataset,
    private readonly options: ReviewOptions,
  ) {}

  /** One page of a view, ranked from all the answers so far. */
  async list(view: View, label: string, offset: number): Promise<Reply> {
    await this.rerank();
    const { thresholds } = this.dataset.manifest;
    const score = (row: Row): number => this.#scoreOf(row) ?? 1;
    const place: (row: Row) => number = {
      undecided: (row: Row) => Math.abs(score(row) - (thresholds[row.label ?? ''] ?? 0)),
      kept: score,
      dropped: (row: Row) => -score(row),
      decided: (row: Row) => -Date.parse(row.time),
    }[view];
    const listed = this.dataset
      .rows()
      .filter((row) => isShown(row) && isListed(view, standingOf(row)) && (!label || row.label === label))
      .map((row) => ({ id: row.id, place: place(row) }))
      .sort((a, b) => a.place - b.place || (a.id < b.id ? -1 : 1));
    return { ...this.#reply(listed.slice(offset, offset + pageSize(view))), total: listed.length };
  }

  async cards(ids: readonly string[]): Promise<Reply> {
    await this.dataset.refresh();
    return this.#reply(ids.map((id) => ({ id })));
  }

  async decide(choices: readonly Choice[]): Promise<Reply> {
    // `Dog` is the label `dog`, and on some disks its folder too.
    const known = new Map(this.dataset.labels().map((label) => [fold(label), label]));
    const spelt = choices.map(({ label, ...choice }) => ({
      ...choice,
      label: label && (known.get(fold(label)) ?? label),
    }));
    const { batch } = await this.dataset.decide(spelt);
    this.#rerankSoon();
    return { ...this.#reply(choices), batch };
  }

  /** Takes back `batch`, or else the latest decision of any tab or run. */
  async undo(batch?: string): Promise<Reply> {
    const undone = await this.dataset.undo(batch);
    this.#rerankSoon();
    return this.#reply(undone?.changed.filter(isShown).slice(0, pageSize('kept')) ?? []);
  }

  /** Ranks the undecided images again if the decisions have changed, and moves those whose verdict that changes. */
  rerank(): Promise<void> {
    clearTimeout(this.#timer);
    return this.#inTurn(async () => {
      const { dataset } = this;
      await dataset.refresh();
      const rules = JSON.stringify(dataset.manifest);
      const isNew = ({ id, score }: Row): boolean => score !== null && !this.#reranker?.ids.has(id);
      if (!this.#reranker || rules !== this.#rules || dataset.rows().some(isNew)) {
        this.#reranker = await openReranker(dataset, this.options.rulesOf(dataset.manifest), this.options);
        [this.#rules, this.#rankedBy, this.#ranking] = [rules, '', new Map()];
      }
      const decisions = dataset.batches().join();
      if (decisions === this.#rankedBy) return;
      this.#ranking = await this.#reranker.rank();
      // Nearly every score moves a little, so scores alone are written only on closing.
      const moves = [...this.#ranking].filter(([id, { keep, label }]) => {
        const row = dataset.get(id);
        return row && (label !== row.label || keep !== (isKept(row) || row.reason === PENDING));
      });
      await dataset.rerank(new Map(moves));
      this.#rankedBy = decisions;
    });
  }

  async close(): Promise<void> {
    await this.rerank();
    if (this.#ranking.size > 0) await this.dataset.rerank(this.#ranking);
  }

  summary(): Summary {
    const { dataset } = this;
    const { thresholds } = dataset.manifest;
    const counts = { undecided: 0, kept: 0, dropped: 0, decided: 0 };
    const kept = new Map<string | null, number>();
    const reranked = { kept: 0, dropped: 0 };
    for (const row of dataset.rows().filter(isShown)) {
      const standing = standingOf(row);
      for (const view of VIEWS) if (isListed(view, standing)) counts[view]++;
      if (isKept(row)) kept.set(row.label, (kept.get(row.label) ?? 0) + 1);
      const ranked = row.reviewed ? undefined : this.#ranking.get(row.id);
      if (ranked?.turned && ranked.keep === isKept(row)) reranked[ranked.keep ? 'kept' : 'dropped']++;
    }
    return {
      name: basename(dataset.store.folder ?? dataset.store.location),
      labels: dataset.labels().map((name) => ({ name, kept: kept.get(name) ?? 0, threshold: thresholds[name] })),
      counts,
      canUndo: dataset.batches().length > 0,
      reranked,
    };
  }

  /** For a person who stops in the middle of a page. A large dataset takes longer to rank, and waits for a longer pause. */
  #rerankSoon(): void {
    clearTimeout(this.#timer);
    const warn = (error: unknown): void => this.options.onWarning?.(`The ranking failed: ${toError(error).message}`);
    this.#timer = setTimeout(() => this.rerank().catch(warn), 3000 + (this.#reranker?.ids.size ?? 0) / 2).unref();
  }

  #scoreOf(row: Row): number | null {
    const ranked = row.reviewed ? undefined : this.#ranking.get(row.id);
    return ranked?.label === row.label ? ranked.score : row.score;
  }

  #reply(images: readonly { id: string }[]): Reply {
    const rows = images.flatMap(({ id }) => this.dataset.get(id) ?? []);
    const cards = rows.map((row): Card => {
      const { id, label, alt, url, page_url: pageUrl, objects } = row;
      const { width, height } = fileOf(row) ?? row;
      return { id, label, score: this.#scoreOf(row), ...standingOf(row), width, height, alt, url, pageUrl, objects };
    });
    return { summary: this.summary(), cards };
  }
}
