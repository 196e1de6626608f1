import { createHash } from 'node:crypto';
import { UsageError } from '../../core/errors.js';
import { show } from '../../core/validate.js';
import type { KeptRow } from '../format.js';

export const SPLITS = ['train', 'validation', 'test'] as const;
export type Split = (typeof SPLITS)[number];
export type Shares = Record<Split, number>;

type Member = Pick<KeptRow, 'id' | 'label'>;

/** Reads `80,10,10`, `0.8/0.1/0.1` or `90:10` as the shares of train, validation and test. */
export function parseShares(text: string): Shares {
  const parts = text.trim().split(/\s*[,/:;\s]\s*/);
  const numbers = parts.map((part) => (/^\d*\.?\d+%?$/.test(part) ? Number.parseFloat(part) : Number.NaN));
  const total = numbers.reduce((sum, part) => sum + part, 0);
  if (parts.length > SPLITS.length || ![1, 100].some((whole) => Math.abs(total / whole - 1) < 0.011)) {
    throw new UsageError(
      `--split takes the shares of train, validation and test, which add up to 100, as in 80,10,10 (got ${show(text)}).`,
    );
  }
  const [train = 0, validation = 0, test = 0] = numbers.map((part) => part / total);
  return { train, validation, test };
}

/** An order that looks random, but depends only on the seed and the ids. */
function shuffled<Value>(values: readonly Value[], seed: string, idOf: (value: Value) => string): Value[] {
  return values
    .map((value) => ({
      value,
      rank: createHash('sha1')
        .update(`${seed}\n${idOf(value)}`)
        .digest('hex'),
    }))
    .sort((a, b) => (a.rank < b.rank ? -1 : 1))
    .map(({ value }) => value);
}

/**
 * Deals whole groups to the splits, so that each label is shared out as `shares` asks. It is the Sainte-Laguë method
 * of allotting seats, with the large groups first so that single images can even out what they leave.
 *
 * A group goes where its images went `earlier`. If they went to several splits it goes to the first, since an image
 * that has been trained on is of no use for testing.
 */
export function splitGroups<Row extends Member>(
  groups: Row[][],
  shares: Shares,
  seed: string,
  earlier: ReadonlyMap<string, string> = new Map(),
): Record<Split, Row[]> {
  const dealt: Record<Split, Row[]> = { train: [], validation: [], test: [] };
  const counts = new Map<string, number>();
  const key = (split: Split, { label }: Row): string => `${split}/${label}`;
  const leastId = (group: Row[]): string => group.map(({ id }) => id).sort()[0] ?? '';
  function deal(group: Row[], split: Split): void {
    for (const row of group) {
      dealt[split].push(row);
      counts.set(key(split, row), (counts.get(key(split, row)) ?? 0) + 1);
    }
  }
  const fresh: Row[][] = [];
  for (const group of groups) {
    const split = SPLITS.find((name) => group.some(({ id }) => earlier.get(id) === name));
    if (split) deal(group, split);
    else fresh.push(group);
  }
  for (const group of shuffled(fresh, seed, leastId).sort((a, b) => b.length - a.length)) {
    const claim = (split: Split): number => {
      const held = group.reduce((sum, row) => sum + (counts.get(key(split, row)) ?? 0), 0) / group.length;
      return shares[split] / (held + group.length / 2);
    };
    deal(
      group,
      SPLITS.reduce((best, other) => (claim(other) > claim(best) ? other : best)),
    );
  }
  // A loader reads a shard from front to back, so labels and duplicates must not lie together in it.
  for (const split of SPLITS) dealt[split] = shuffled(dealt[split], `${seed}\norder`, ({ id }) => id);
  return dealt;
}
