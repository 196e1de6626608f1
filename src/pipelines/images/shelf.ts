import { UsageError } from '../../core/errors.js';
import { suggest } from '../../core/validate.js';
import { isKept, type KeptRow, type RejectedRow, rejectionOf, replacedBy } from '../../dataset/format.js';
import { fold } from '../../vision/labels/vocabulary.js';
import type { Census } from './census.js';
import type { Candidate } from './examine.js';
import type { Ledger, Row } from './ledger.js';
import type { Options } from './options.js';

/** What became of a picture, and the smaller copies of it that it put out. */
export interface Outcome {
  row: Row;
  replaced: KeptRow[];
}

const area = (row: KeptRow): number => row.original_width * row.original_height;

/** Decides between pictures: by duplicates and by quotas. */
export class Shelf {
  constructor(
    readonly ledger: Ledger,
    readonly census: Census,
    readonly options: Pick<Options, 'dedupe' | 'perLabel'>,
  ) {}

  /** Pictures with no label have the quota of ''. */
  isFull(label: string, leaving = 0): boolean {
    const { perLabel = Infinity } = this.options;
    const named = (quotas: object): number =>
      Object.entries(quotas).find(([key]) => fold(key) === fold(label))?.[1] ?? Infinity;
    return this.census.count(label) - leaving >= (typeof perLabel === 'number' ? perLabel : named(perLabel));
  }

  /** Stores a picture, unless it is a duplicate or its label is full. */
  async offer({ row, files }: Candidate): Promise<Outcome> {
    // Files are written outside the lock, so the question is asked twice: first to save the writing.
    const early = await this.#weigh(row);
    if (!isKept(early.row)) return this.reject(early.row);
    await this.ledger.write(row.id, files);
    return this.census.turn(async () => {
      const outcome = await this.#weigh(row);
      const losers = outcome.replaced.map((twin) => ({
        ...rejectionOf(twin, 'duplicate'),
        detail: replacedBy(row),
        duplicate_of: row.url,
      }));
      await this.census.commit([...losers, outcome.row], [...outcome.replaced, ...(await this.#kept(row.id))]);
      return outcome;
    });
  }

  async reject(row: RejectedRow): Promise<Outcome> {
    if ((await this.#kept(row.id)).length === 0) await this.ledger.put(row);
    else await this.census.turn(async () => this.census.commit([row], await this.#kept(row.id)));
    return { row, replaced: [] };
  }

  /** Gives a kept picture's row a new time and rules, unless a larger copy has put it out meanwhile. */
  restamp(row: KeptRow): Promise<void> {
    return this.census.turn(async () => {
      if ((await this.#kept(row.id)).length > 0) await this.ledger.put(row);
    });
  }

  async #weigh(row: KeptRow): Promise<Outcome> {
    const { dedupe } = this.options;
    const twins = dedupe ? await this.census.twins(row, dedupe !== 'exact') : [];
    const better = twins.find((twin) => area(twin) >= area(row));
    if (better) return { row: { ...rejectionOf(row, 'duplicate'), duplicate_of: better.url }, replaced: [] };
    const leaving = [...twins, ...(await this.#kept(row.id))].filter(({ label }) => label === row.label);
    if (this.isFull(row.label ?? '', leaving.length)) return { row: rejectionOf(row, 'quota'), replaced: [] };
    return { row, replaced: twins };
  }

  async #kept(id: string): Promise<KeptRow[]> {
    const row = await this.ledger.get(id);
    return row && isKept(row) ? [row] : [];
  }
}

export function checkQuotas(perLabel: Options['perLabel'], labels: readonly string[]): void {
  for (const key of typeof perLabel === 'object' ? Object.keys(perLabel) : []) {
    if (labels.some((label) => fold(label) === fold(key))) continue;
    throw new UsageError(
      `imagePipeline: perLabel has '${key}', which is not among the labels. ${suggest(key, labels)}`,
    );
  }
}
