import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { UsageError } from '../../core/errors.js';
import type { Store } from '../../core/output.js';
import { missingFiles } from '../existing.js';
import { type KeptRow, METADATA, pathOf } from '../format.js';
import { readKept } from '../read.js';
import { parquet } from './parquet.js';
import type { Sample } from './sample.js';
import { groupDuplicates, type Shares, SPLITS, type Split, splitGroups } from './split.js';
import { webdataset } from './webdataset.js';

const FORMATS = { webdataset, parquet };
const READS_AT_ONCE = 8;
const INDEX = 'export.json';
const SHARD = /^(train|validation|test)-\d{5,}\.(tar|parquet)$/;

export interface ExportOptions {
  format: keyof typeof FORMATS;
  shares: Shares;
  seed: string;
  /** Of pictures in one shard. */
  shardBytes: number;
  overwrite?: boolean;
}

/** The content of `export.json`. */
export interface ExportIndex {
  version: 1;
  format: string;
  seed: string;
  shares: Shares;
  /** In the order of their indexes. */
  labels: string[];
  splits: Partial<Record<Split, { count: number; labels: Record<string, number>; shards: string[] }>>;
}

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

const missing = (store: Store, row: KeptRow): UsageError =>
  new UsageError(
    `${pathOf(row)} is listed in ${METADATA} but is not in ${store.location}. ` +
      `To drop the rows of deleted files, run: render-crawl dataset prune "${store.location}" --missing`,
  );

/** A shard that is left over from another split would put one picture on both sides. */
async function clear(target: Store, overwrite = false): Promise<void> {
  const shards: string[] = [];
  for await (const path of target.list('')) if (SHARD.test(path)) shards.push(path);
  if (!overwrite && (shards.length > 0 || (await target.stat(INDEX)))) {
    throw new UsageError(`${target.location} already holds an export. Add --overwrite, or give another --out.`);
  }
  for (const path of [INDEX, ...shards]) await target.delete(path);
}

/** Writes the kept pictures of `source` to `target` as shards. `export.json` comes last, and so marks a whole export. */
export async function exportDataset(source: Store, target: Store, options: ExportOptions): Promise<ExportIndex> {
  const { format, shares, seed } = options;
  const isMissing = await missingFiles(source);
  // A crawl that is running, or was killed, can have several rows for one picture.
  const latest = new Map<string, KeptRow>();
  for await (const row of readKept(source)) latest.set(row.id, row);
  const rows = [...latest.values()];
  for (const row of rows) if (await isMissing(row)) throw missing(source, row);
  if (rows.length === 0) throw new UsageError(`${source.location} has no pictures to export.`);
  const labels = [...new Set(rows.flatMap(({ label }) => label ?? []))].sort();
  const indexes = new Map<string | null, number>(labels.map((label, index) => [label, index]));
  const dealt = splitGroups(groupDuplicates(rows), shares, seed);

  async function sample(row: KeptRow): Promise<Sample> {
    const stream = await source.read(pathOf(row));
    if (!stream) throw missing(source, row);
    return { row, bytes: Buffer.concat(await stream.toArray()), labelIndex: indexes.get(row.label) };
  }

  async function* samples(shard: readonly KeptRow[]): AsyncIterable<Sample> {
    for (let at = 0; at < shard.length; at += READS_AT_ONCE) {
      yield* await Promise.all(shard.slice(at, at + READS_AT_ONCE).map(sample));
    }
  }

  await clear(target, options.overwrite);
  const index: ExportIndex = { version: 1, format, seed, shares, labels, splits: {} };
  const folder = await mkdtemp(join(tmpdir(), 'render-crawl-export-'));
  try {
    const file = join(folder, 'shard');
    for (const split of SPLITS.filter((name) => shares[name] > 0)) {
      const shards: string[] = [];
      for (const shard of shardsOf(dealt[split], options.shardBytes)) {
        const name = `${split}-${String(shards.length).padStart(5, '0')}.${FORMATS[format].extension}`;
        await FORMATS[format].write(file, samples(shard));
        await target.put(name, { file });
        shards.push(name);
      }
      const counts = new Map(labels.map((label) => [label, 0]));
      for (const { label } of dealt[split]) if (label) counts.set(label, (counts.get(label) ?? 0) + 1);
      index.splits[split] = { count: dealt[split].length, labels: Object.fromEntries(counts), shards };
    }
  } finally {
    await rm(folder, { recursive: true, force: true });
  }
  await target.put(INDEX, Buffer.from(`${JSON.stringify(index, null, 2)}\n`));
  return index;
}
