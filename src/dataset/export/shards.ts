import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import type { Store } from '../../core/output.js';
import type { KeptRow } from '../format.js';
import type { Split } from './split.js';

const READS_AT_ONCE = 8;

/** One split, and what a format needs to write it. */
export interface SplitJob {
  split: Split;
  rows: readonly KeptRow[];
  /** Of the whole dataset, sorted. */
  labels: readonly string[];
  /** Of images in one shard. */
  shardBytes: number;
  target: Store;
  read(row: KeptRow): Promise<Buffer>;
}

export interface Sample {
  row: KeptRow;
  bytes: Buffer;
  split: Split;
  /** The label's place among all labels. Absent for an image with no label. */
  labelIndex?: number;
}

export interface ShardFormat {
  extension: string;
  write(file: string, samples: AsyncIterable<Sample>, labels: readonly string[]): Promise<void>;
}

/** Loaders know an image by this, and then tell its format from its bytes. The `path` option can give any name. */
export const extensionOf = (name: string): string => /\.(jpe?g|png|webp|avif)$/i.exec(name)?.[0] ?? '.jpg';

function* shardsOf(rows: readonly KeptRow[], limit: number): Iterable<KeptRow[]> {
  let shard: KeptRow[] = [];
  let size = 0;
  for (const row of rows) {
    if (shard.length > 0 && size + row.bytes > limit) {
      yield shard;
      [shard, size] = [[], 0];
    }
    shard.push(row);
    size += row.bytes;
  }
  if (shard.length > 0) yield shard;
}

/** Returns the shards' names. Each appears whole. */
export async function writeShards(format: ShardFormat, job: SplitJob): Promise<string[]> {
  const { split, labels, target, read } = job;
  const indexes = new Map<string | null, number>(labels.map((label, index) => [label, index]));
  const sample = async (row: KeptRow): Promise<Sample> => ({
    row,
    split,
    bytes: await read(row),
    labelIndex: indexes.get(row.label),
  });
  async function* samples(shard: readonly KeptRow[]): AsyncIterable<Sample> {
    for (let at = 0; at < shard.length; at += READS_AT_ONCE) {
      yield* await Promise.all(shard.slice(at, at + READS_AT_ONCE).map(sample));
    }
  }
  const names: string[] = [];
  const folder = await mkdtemp(join(tmpdir(), 'render-crawl-export-'));
  try {
    const file = join(folder, 'shard');
    for (const shard of shardsOf(job.rows, job.shardBytes)) {
      const name = `${split}-${String(names.length).padStart(5, '0')}.${format.extension}`;
      await format.write(file, samples(shard), labels);
      await target.put(name, { file });
      names.push(name);
    }
    return names;
  } finally {
    await rm(folder, { recursive: true, force: true });
  }
}
