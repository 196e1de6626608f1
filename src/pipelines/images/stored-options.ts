import type { Manifest, StoredOptions } from '../../dataset/format.js';
import type { ImagePipelineOptions, Options } from './options.js';

/** The options that decide what a dataset holds, for its manifest. JSON leaves the functions out. */
export function toStored({ store, expires, urlsField, resultsField, requireOne, ...rest }: Options): StoredOptions {
  const plain = (_key: string, value: unknown): unknown =>
    value instanceof RegExp ? { pattern: value.source, flags: value.flags } : value;
  return JSON.parse(JSON.stringify(rest, plain));
}

/** The options of a dataset's last run. Version 1 recorded only the labels' thresholds. */
export function fromStored({ options, thresholds }: Manifest): Omit<ImagePipelineOptions, 'store'> {
  if (!options) return { labels: Object.keys(thresholds), minScore: thresholds };
  return JSON.parse(JSON.stringify(options), (_key, value) =>
    typeof value?.pattern === 'string' && typeof value.flags === 'string'
      ? new RegExp(value.pattern, value.flags)
      : value,
  );
}
