import pLimit from 'p-limit';
import { toError, UsageError } from '../../core/errors.js';
import type { Store } from '../../core/output.js';
import type { JudgeHooks } from '../../vision/classifier.js';
import { type Detector, openDetector } from '../../vision/detector.js';
import { Dataset } from '../dataset.js';
import { isKept, type KeptRow, METADATA, pathOf } from '../format.js';
import { readBytes } from '../read.js';
import { writeCard } from './card.js';
import { writeCoco } from './coco.js';
import { groupCopies } from './copies.js';
import { embeddingsOf } from './embeddings.js';
import { parquet } from './parquet.js';
import { savedSplits, saveSplits } from './saved-splits.js';
import { type SplitJob, writeShards } from './shards.js';
import { type Shares, SPLITS, type Split, splitGroups } from './split.js';
import { thumbnailOf } from './thumbnail.js';
import { webdataset } from './webdataset.js';

const INDEX = 'export.json';
const SPLIT = `(${SPLITS.join('|')})`;
const EXPORTED = new RegExp(
  `^(_?export\\.json|${SPLIT}-\\d{5,}\\.(tar|parquet)|${SPLIT}/[0-9a-f]{40}\\.\\w+|annotations/instances_${SPLIT}\\.json)$`,
);

export interface ExportOptions extends JudgeHooks {
  format: 'webdataset' | 'parquet' | 'coco';
  shares: Shares;
  seed: string;
  /** Of images in one shard. */
  shardBytes: number;
  overwrite?: boolean;
  /** Called before the search for copies, which can take minutes. */
  onSearch?(images: number): void;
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

type Reader = SplitJob['read'];

const missing = (store: Store, row: KeptRow): UsageError =>
  new UsageError(
    `${pathOf(row)} is listed in ${METADATA} but is not in ${store.location}. ` +
      `To drop the rows of deleted files, run: render-crawl dataset prune "${store.location}" --missing`,
  );

/** Gives each row its split, and has the store remember it. Other shares or another seed start afresh. */
async function deal(
  dataset: Dataset,
  rows: KeptRow[],
  read: Reader,
  options: ExportOptions,
): Promise<Record<Split, KeptRow[]>> {
  const { shares, seed, onWarning } = options;
  if (Object.values(shares).includes(1))
    return splitGroups(
      rows.map((row) => [row]),
      shares,
      seed,
    );
  const key = `${SPLITS.map((split) => shares[split].toFixed(4)).join()} ${seed}`;
  const earlier = await savedSplits(dataset, key);
  // An image that was dealt while the model was away has not been looked at.
  const measured = await dataset.measurements(rows.map(({ id }) => id));
  const settled = new Set(
    rows.filter(({ id }, index) => earlier.has(id) && (measured[index]?.embedding ?? measured[index]?.model)),
  );
  if (settled.size === rows.length) return splitGroups(await groupCopies(rows), shares, seed, earlier);

  options.onSearch?.(rows.length - settled.size);
  const groups = await groupCopies(rows, {
    embeddings: await embeddingsOf(dataset.store, rows, read, options),
    thumbnails: await pLimit(8).map(rows, async (row) => thumbnailOf(await read(row)).catch(() => undefined)),
    isSettled: (row) => settled.has(row),
  });
  const dealt = splitGroups(groups, shares, seed, earlier);
  const splits = new Map(SPLITS.flatMap((split) => dealt[split].map(({ id }) => [id, split] as const)));
  const moved = [...splits].filter(([id, split]) => (earlier.get(id) ?? split) !== split).length;
  if (moved > 0) onWarning?.(`Images that moved to the split of a copy of theirs since the last export: ${moved}.`);
  await saveSplits(dataset, key, new Map([...earlier, ...splits])).catch((error) => {
    onWarning?.(`Once the dataset grows, its images may get other splits. ${toError(error).message}`);
  });
  return dealt;
}

/** What an earlier export left. A file of it that stayed would put one image on both sides. */
async function leftOver(target: Store, overwrite = false): Promise<string[]> {
  const paths: string[] = [];
  for await (const path of target.list('')) if (EXPORTED.test(path)) paths.push(path);
  if (!overwrite && paths.length > 0) {
    throw new UsageError(`${target.location} already holds an export. Add --overwrite, or give another --out.`);
  }
  return paths.sort((a, b) => Number(b.endsWith(INDEX)) - Number(a.endsWith(INDEX)));
}

/** Writes the kept images of `source` to `target`. The index comes last, and so marks a whole export. */
export async function exportDataset(source: Store, target: Store, options: ExportOptions): Promise<ExportIndex> {
  const { format, shares, seed, shardBytes } = options;
  const dataset = await Dataset.open(source);
  let detector: Detector | undefined;
  try {
    if (dataset.missing[0]) throw missing(source, dataset.missing[0]);
    const rows = dataset
      .rows()
      .filter(isKept)
      .sort((a, b) => (a.id < b.id ? -1 : 1));
    if (rows.length === 0) throw new UsageError(`${source.location} has no images to export.`);
    const read: Reader = async (row) => (await readBytes(source, pathOf(row))) ?? Promise.reject(missing(source, row));
    const labels = [...new Set(rows.flatMap(({ label }) => label ?? []))].sort();
    const earlier = await leftOver(target, options.overwrite);
    if (format === 'coco') detector = await openDetector({}, options);
    const dealt = await deal(dataset, rows, read, options);

    for (const path of earlier) await target.delete(path);
    const index: ExportIndex = { version: 1, format, seed, shares, labels, splits: {} };
    const sharded = format === 'parquet' ? parquet : webdataset;
    for (const split of SPLITS.filter((name) => shares[name] > 0)) {
      const job = { split, rows: dealt[split], labels, shardBytes, target, read };
      const shards = await (detector ? writeCoco(job, detector) : writeShards(sharded, job));
      const counts = new Map(labels.map((label) => [label, 0]));
      for (const { label } of dealt[split]) if (label) counts.set(label, (counts.get(label) ?? 0) + 1);
      index.splits[split] = { count: dealt[split].length, labels: Object.fromEntries(counts), shards };
    }
    // pandas and pyarrow take every file in the folder for Parquet, unless its name starts like this.
    const prefix = format === 'parquet' ? '_' : '';
    const parts = SPLITS.map((name) => ({
      name,
      rows: dealt[name],
      files: detector ? `${name}/*` : `${name}-*.${sharded.extension}`,
    }));
    await writeCard(source, target, `${prefix}README.md`, parts, detector && 'object-detection');
    await target.put(prefix + INDEX, Buffer.from(`${JSON.stringify(index, null, 2)}\n`));
    return index;
  } finally {
    await Promise.all([detector?.close(), dataset.close()]);
  }
}
