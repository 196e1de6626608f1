import { createHash } from 'node:crypto';
import { posix } from 'node:path';

export const FORMAT_VERSION = 1;

export const MANIFEST = 'dataset.json';
export const METADATA = 'full/metadata.jsonl';
export const REJECTED = 'rejected.jsonl';
export const REPORT = 'report.html';

/** The most near misses that have a preview. */
export const MAX_PREVIEWS = 500;

export interface Manifest {
  version: number;
  /** The score that each label had to reach when it was last asked for. */
  thresholds: Record<string, number>;
  /** The names of the folders in `thumbs/`. */
  thumbs: string[];
}

export interface ClassScore {
  label: string;
  score: number;
}

interface Row {
  /** A `data:` URL is cut down to its type and `id`. */
  url: string;
  /** The SHA-1 of the whole URL. */
  id: string;
  label: string | null;
  score: number | null;
  /** Of the stored file; for a rejected picture, as it was served, and 0 if it was never read. */
  width: number;
  height: number;
  page_url: string;
  alt: string;
  /** The model's best three classes. */
  top: ClassScore[];
  /** When it was judged, in ISO 8601. Of two rows with one `id`, the later holds. */
  time: string;
  /** Stands for the options that it was judged by. Empty if the next run is to try it again. */
  rules: string;
}

/**
 * A row of `full/metadata.jsonl`. Arrow gives each column one type, so every row has every key, and absent text is
 * empty. `label` and `score` are null only where no labels were asked for.
 */
export interface KeptRow extends Row {
  /** Relative to `full/`. */
  file_name: string;
  caption: string;
  license: string;
  /** What OCR read. */
  text: string;
  model: string;
  original_width: number;
  original_height: number;
  bytes: number;
  /** Of the stored file. */
  sha256: string;
  /** 64 bits, in hex. With `signature`, it is what `vision/hash.ts` compares. */
  phash: string;
  signature: string;
}

/** A row of `rejected.jsonl`. Where the model saw the picture, `label` and `score` are of the label that came closest. */
export interface RejectedRow extends Row {
  reason: string;
  detail: string;
  /** The URL of the picture that was kept in its place. */
  duplicate_of: string;
  /** For a near miss: a small JPEG, relative to the store. */
  preview: string;
}

export const isKept = (row: KeptRow | RejectedRow): row is KeptRow => 'file_name' in row;

/** The SHA-1 of a URL in hex: its key in a job, and its name in a store. */
export const idOf = (url: string): string => createHash('sha1').update(url).digest('hex');

/** A kept picture's path in the store. */
export const pathOf = (row: Pick<KeptRow, 'file_name'>): string => posix.join('full', row.file_name);
export const thumbPath = (name: string, id: string): string => `thumbs/${name}/${id}.jpg`;
export const previewPath = (id: string): string => `previews/${id}.jpg`;

/** Every file in the store that belongs to a row. */
export function filesOf(row: KeptRow | RejectedRow, { thumbs }: Pick<Manifest, 'thumbs'>): string[] {
  if (isKept(row)) return [pathOf(row), ...thumbs.map((name) => thumbPath(name, row.id))];
  return row.preview ? [row.preview] : [];
}

/** The row that takes a kept picture's place when it is removed. */
export function rejectionOf(row: KeptRow, reason: string): RejectedRow {
  const { url, id, label, score, page_url, alt, top, rules } = row;
  const size = { width: row.original_width, height: row.original_height };
  const rest = { detail: '', duplicate_of: '', preview: '', time: timeAfter(row), rules };
  return { url, id, reason, label, score, ...size, page_url, alt, top, ...rest };
}

/** The `detail` of a picture that was kept until this larger copy came. */
export const replacedBy = (larger: KeptRow): string => `replaced by ${pathOf(larger)}`;

/** The time now, but later than `earlier`'s even if the clock has not moved or is another machine's. */
export function timeAfter(earlier?: Pick<Row, 'time'>): string {
  return new Date(Math.max(Date.now(), earlier ? Date.parse(earlier.time) + 1 || 0 : 0)).toISOString();
}
