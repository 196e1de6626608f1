import type { Store } from '../../core/output.js';
import type { StoredOptions } from '../../dataset/format.js';
import { readKept, readManifest, readRejected } from '../../dataset/read.js';
import { showsWhole } from './frame.js';
import type { ImagePipelineOptions, Options } from './options.js';

type Earlier = Omit<ImagePipelineOptions, 'store'>;

/** The options that decide what a dataset holds, for its manifest. JSON leaves the functions out. */
export function toStored({ store, expires, urlsField, resultsField, requireOne, ...rest }: Options): StoredOptions {
  const plain = (_key: string, value: unknown): unknown =>
    value instanceof RegExp ? { pattern: value.source, flags: value.flags } : value;
  return JSON.parse(JSON.stringify(rest, plain));
}

/** The options of a dataset's last run. */
export async function readOptions(store: Store): Promise<Earlier> {
  const { options, thresholds = {} } = (await readManifest(store)) ?? {};
  if (!options) return inferOptions(store, thresholds);
  return JSON.parse(JSON.stringify(options), (_key, value) =>
    typeof value?.pattern === 'string' && typeof value.flags === 'string'
      ? new RegExp(value.pattern, value.flags)
      : value,
  );
}

/** Version 1 recorded only the labels' thresholds. The format and the sizes show in its rows. */
async function inferOptions(store: Store, thresholds: Record<string, number>): Promise<Earlier> {
  // A threshold of 0 stood for `topK`.
  const minScore = Object.fromEntries(Object.entries(thresholds).filter(([, score]) => score > 0));
  const options: Earlier = { labels: Object.keys(thresholds), minScore };
  const largest = { width: 0, height: 0 };
  const limits = { minWidth: Infinity, minHeight: Infinity, maxAspectRatio: 1 };
  let fit: 'inside' | 'cover' | undefined;
  for await (const row of readKept(store)) {
    const { width, height, original_width: across, original_height: down } = row;
    options.format = row.format as Earlier['format'];
    if (!showsWhole({ ...row, path: '' }, { width: across, height: down }, 0)) fit = 'cover';
    else if (width < across) fit ??= 'inside';
    [largest.width, largest.height] = [Math.max(largest.width, width), Math.max(largest.height, height)];
    [limits.minWidth, limits.minHeight] = [Math.min(limits.minWidth, across), Math.min(limits.minHeight, down)];
    limits.maxAspectRatio = Math.max(limits.maxAspectRatio, across / down + 1e-9, down / across + 1e-9);
  }
  if (fit) options.resize = { ...largest, fit };
  for await (const { reason } of largest.width > 0 ? readRejected(store) : []) {
    if (reason === 'small') Object.assign(options, { minWidth: limits.minWidth, minHeight: limits.minHeight });
    if (reason === 'aspect') options.maxAspectRatio = limits.maxAspectRatio;
  }
  return options;
}
