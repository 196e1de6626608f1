import { randomBytes } from 'node:crypto';
import type { Store } from '../core/output.js';
import { type Hashes, isNearDuplicate } from '../vision/hash.js';
import { HashIndex } from '../vision/hash-index.js';
import { DECISIONS, idOf, type Row } from './format.js';
import { readJson } from './read.js';

/** What a person decided. The hashes let it follow the image to other URLs, and to its copies. */
export interface Decision extends Hashes {
  id: string;
  keep: boolean;
  label: string | null;
}

/** A row's verdict. `reason` is absent for a kept one. */
export interface Standing extends Pick<Row, 'id' | 'label' | 'labels'> {
  reason?: string;
}

/** Decisions that were made together, and are undone together. */
export interface Batch {
  decisions: Decision[];
  /** The verdicts that they overruled. */
  before: Standing[];
}

const NAME = /^decisions\/(\d{15}-\w+)\.json$/;
const pathFor = (name: string): string => `${DECISIONS}${name}.json`;

export const looksLike = (a: Hashes, b: Hashes): boolean =>
  (a.phash === b.phash && a.signature === b.signature) || isNearDuplicate(a, b);

/** A store's decisions. Each batch is a file, which is written or deleted whole, so processes need no lock. */
export class Decisions {
  readonly #batches = new Map<string, Batch>();
  /** Oldest first. */
  #names: string[] = [];
  #byId = new Map<string, Decision>();
  #hashes = new HashIndex();
  #hashed: Decision[] = [];

  constructor(private readonly store: Store) {}

  get names(): readonly string[] {
    return this.#names;
  }

  /** Changes whenever the decisions do. */
  get key(): string {
    return idOf(this.#names.join());
  }

  /** The latest on each image. */
  all(): Decision[] {
    return [...this.#byId.values()];
  }

  get size(): number {
    return this.#byId.size;
  }

  batch(name: string): Batch | undefined {
    return this.#batches.get(name);
  }

  /** The decision on this image, or else the latest on a copy of it. */
  find(row: Pick<Row, 'id' | 'phash' | 'signature'>): Decision | undefined {
    const own = this.#byId.get(row.id);
    // A URL may have come to serve another image.
    if (own && (!own.keep || !own.phash || !row.phash || looksLike(own, row))) return own;
    if (!row.phash || this.#hashed.length === 0) return undefined;
    const latestFirst = this.#hashes.near(row.phash).sort((a, b) => b - a);
    return latestFirst
      .map((number) => this.#hashed[number] as Decision)
      .find((one) => this.#byId.get(one.id) === one && looksLike(one, row));
  }

  /** Reads what has changed in the store, and tells whether anything has. */
  async refresh(): Promise<boolean> {
    const names: string[] = [];
    for await (const path of this.store.list(DECISIONS)) names.push(...(NAME.exec(path)?.slice(1) ?? []));
    names.sort();
    if (names.join() === this.#names.join()) return false;
    for (const name of names.filter((one) => !this.#batches.has(one))) {
      this.#batches.set(name, { decisions: [], before: [], ...(await readJson<Batch>(this.store, pathFor(name))) });
    }
    const hasOnlyGrown = this.#names.every((name, at) => names[at] === name);
    if (!hasOnlyGrown) {
      const present = new Set(names);
      for (const name of this.#names) if (!present.has(name)) this.#batches.delete(name);
      [this.#names, this.#byId, this.#hashes, this.#hashed] = [[], new Map(), new HashIndex(), []];
    }
    for (const name of names.slice(this.#names.length)) {
      for (const decision of this.#batches.get(name)?.decisions ?? []) {
        this.#byId.set(decision.id, decision);
        if (decision.phash) this.#hashed[this.#hashes.add(decision.phash)] = decision;
      }
    }
    this.#names = names;
    return true;
  }

  /** Returns the batch's name. */
  async add(batch: Batch): Promise<string> {
    const time = Math.max(Date.now(), Number.parseInt(this.#names.at(-1) ?? '0', 10) + 1);
    const name = `${String(time).padStart(15, '0')}-${randomBytes(4).toString('hex')}`;
    await this.store.put(pathFor(name), Buffer.from(`${JSON.stringify(batch)}\n`));
    await this.refresh();
    return name;
  }

  async remove(name: string): Promise<void> {
    await this.store.delete(pathFor(name));
    await this.refresh();
  }
}

export const decisionOn = ({ id, phash, signature }: Row, keep: boolean, label: string | null): Decision => ({
  id,
  keep,
  label,
  phash,
  signature,
});

export const standingOf = (row: Row): Standing => ({
  id: row.id,
  label: row.label,
  labels: row.labels,
  reason: 'reason' in row ? row.reason : undefined,
});

/** The columns that a decision sets. */
export function decided(row: Row, { keep, label }: Decision): Pick<Row, 'label' | 'labels' | 'reviewed'> {
  if (!keep) return { label: row.label, labels: [], reviewed: true };
  const others = row.label === label ? row.labels.filter((other) => other !== label) : [];
  return { label, labels: label === null ? [] : [label, ...others], reviewed: true };
}
