import { randomUUID } from 'node:crypto';
import type { Table } from '../core/runtime.js';
import { isNearDuplicate } from '../vision/hash.js';
import { HashIndex } from '../vision/hash-index.js';
import { inBatches } from './batches.js';
import { isKept, type KeptRow, type Row } from './format.js';
import type { ImageIndex } from './image-index.js';

/** One change to the kept images: `id` came in under `added`, and images of the labels in `removed` went. */
interface Change {
  id: string;
  phash: string;
  added?: string;
  removed: string[];
}

interface Head {
  /** Changes when the log is built anew. */
  edition: string;
  length: number;
  /** What a worker was in the middle of writing. Whoever holds the lock next finishes it. */
  unfinished?: { change: Change; rows: Row[] };
}

/** The most rows that one image is compared with. */
const MAX_CANDIDATES = 200;

/**
 * What is kept: how many of each label, and which look alike. Workers share it as a log of changes in the job, from
 * which each keeps its own counts and index of hashes, so a search costs no round trips.
 */
export class KeptIndex {
  readonly #log: Table<Change>;
  readonly #head: Table<Head>;
  #seen = { edition: '', length: 0, hashes: new HashIndex(), counts: new Map<string, number>() };

  constructor(readonly index: ImageIndex) {
    this.#log = index.table('changes');
    this.#head = index.table('head');
  }

  /** As of the last `locked`. Images with no label count under ''. */
  count(label: string): number {
    return this.#seen.counts.get(label) ?? 0;
  }

  get total(): number {
    return [...this.#seen.counts.values()].reduce((sum, count) => sum + count, 0);
  }

  /** Builds the log from the rows. */
  rebuild(): Promise<void> {
    return this.index.lock('kept', async () => {
      let length = 0;
      await inBatches(this.index.rows(), async (row) => {
        if (isKept(row)) await this.#log.set(String(length++), changeOf(row, []));
      });
      await this.#head.set('head', { edition: randomUUID(), length });
    });
  }

  /** Runs `work` while nobody else can change what is kept, and with all earlier changes in view. */
  locked<Result>(work: () => Promise<Result>): Promise<Result> {
    return this.index.lock('kept', async () => {
      const head = (await this.#head.get('head')) ?? { edition: '', length: 0 };
      if (head.edition !== this.#seen.edition) {
        this.#seen = { edition: head.edition, length: 0, hashes: new HashIndex(), counts: new Map() };
      }
      while (this.#seen.length < head.length) {
        const from = this.#seen.length;
        const numbers = Array.from({ length: Math.min(1000, head.length - from) }, (_, i) => String(from + i));
        for (const change of await Promise.all(numbers.map((number) => this.#log.get(number)))) this.#take(change);
      }
      if (head.unfinished) await this.#write(head.unfinished.change, head.unfinished.rows);
      return work();
    });
  }

  /** While `locked`: puts `rows` in order, the last being the image at hand. `gone` are the kept rows they replace. */
  async commit(rows: Row[], gone: KeptRow[]): Promise<void> {
    const change = changeOf(rows.at(-1) as Row, gone);
    const { edition, length } = this.#seen;
    // Any other kind of job builds the log anew when it is resumed.
    if (this.index.job.shared) await this.#head.set('head', { edition, length, unfinished: { change, rows } });
    await this.#write(change, rows);
  }

  /** The kept images that `row` is a duplicate of. */
  async twins(row: KeptRow, near: boolean): Promise<KeptRow[]> {
    const numbers = this.#seen.hashes.near(row.phash).slice(0, MAX_CANDIDATES);
    const changes = await Promise.all(numbers.map((number) => this.#log.get(String(number))));
    const ids = new Set(changes.map((change) => change?.id ?? row.id).filter((id) => id !== row.id));
    const others = await Promise.all([...ids].map((id) => this.index.get(id)));
    // An image whose file the store lacks has no checksum.
    const isIdentical = (other: KeptRow): boolean =>
      row.sha256
        ? other.sha256 === row.sha256
        : other.signature === row.signature && other.original_bytes === row.original_bytes;
    return others
      .filter((other) => other !== undefined && isKept(other))
      .filter((other) => isIdentical(other) || (near && isNearDuplicate(other, row)));
  }

  async #write(change: Change, rows: Row[]): Promise<void> {
    const { edition, length } = this.#seen;
    for (const row of rows) await this.index.put(row);
    await this.#log.set(String(length), change);
    await this.#head.set('head', { edition, length: length + 1 });
    this.#take(change);
  }

  #take({ phash, added, removed }: Omit<Change, 'id'> = { phash: '', removed: [] }): void {
    const { hashes, counts } = this.#seen;
    this.#seen.length = hashes.add(phash) + 1;
    if (added !== undefined) counts.set(added, this.count(added) + 1);
    for (const label of removed) counts.set(label, this.count(label) - 1);
  }
}

function changeOf(row: Row, gone: KeptRow[]): Change {
  const removed = gone.map(({ label }) => label ?? '');
  return isKept(row)
    ? { id: row.id, phash: row.phash, added: row.label ?? '', removed }
    : { id: row.id, phash: '', removed };
}
