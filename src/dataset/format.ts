import { createHash } from 'node:crypto';
import { posix } from 'node:path';
import { folderName } from '../vision/labels/vocabulary.js';
import type { Box, Detection } from '../vision/measurement.js';

export const FORMAT_VERSION = 2;

export const MANIFEST = 'dataset.json';
export const METADATA = 'full/metadata.jsonl';
export const REJECTED = 'rejected.jsonl';
export const REPORT = 'report.html';
export const SPLITS = 'splits.json';
export const DROPPED = 'dropped/';
export const DECISIONS = 'decisions/';
export const MEASUREMENTS = 'measurements/';

/** The reason of an image that a person dropped. */
export const PRUNED = 'pruned';
/** The reason of an image that passes, and whose file is still to be downloaded. */
export const PENDING = 'pending';

export interface Size {
  width: number;
  height: number;
}

export interface Bounds extends Size {
  fit?: 'inside' | 'outside' | 'cover' | 'contain' | 'fill';
}

/** The options of `imagePipeline`, as far as JSON holds them. */
export interface StoredOptions extends Record<string, unknown> {
  dedupe?: 'near' | 'exact' | false;
  perLabel?: number | Record<string, number>;
  thumbs?: Record<string, Bounds>;
}

export interface Manifest {
  version: number;
  /** The score that each label had to reach in the last run that asked for labels. */
  thresholds: Record<string, number>;
  /** The names of the folders in `thumbs/`. */
  thumbs: string[];
  /** Of the last run. Version 1 has none. */
  options?: StoredOptions;
}

export interface ClassScore {
  label: string;
  score: number;
}

interface CommonRow extends Size {
  /** A `data:` URL is cut down to its type and `id`. */
  url: string;
  /** The SHA-1 of the whole URL. */
  id: string;
  label: string | null;
  score: number | null;
  /** Every label that matched. */
  labels: string[];
  /** What the detector found, in fractions of the stored file. */
  objects: Detection[];
  /** A person decided on it, or on a copy of it. */
  reviewed: boolean;
  page_url: string;
  alt: string;
  caption: string;
  license: string;
  /** The other columns of the list that named it. */
  columns?: Record<string, unknown>;
  /** What OCR read. */
  text: string;
  /** The model's best three classes. */
  top: ClassScore[];
  model: string;
  /** As it was served, or 0 if that is not known. */
  original_bytes: number;
  /** 64 bits, in hex. With `signature`, it is what `vision/hash.ts` compares. A dropped image may have neither. */
  phash: string;
  signature: string;
  /** When it was last asked for, in ISO 8601. */
  fetched: string;
  /** When the row was written. Of two rows with one `id`, the later holds. */
  time: string;
  /** Stands for the options that it was judged by. Empty if the next run is to judge it again. */
  rules: string;
}

export interface StoredFile extends Size {
  /** Relative to the store. */
  path: string;
  format: string;
  /** The part of the original that it shows; empty for the whole. */
  crop: Box | [];
  bytes: number;
  sha256: string;
}

/**
 * A row of `full/metadata.jsonl`. Arrow gives each column one type, so absent text is empty. `label` and `score` are
 * null only where no labels were asked for.
 */
export interface KeptRow extends CommonRow, Omit<StoredFile, 'path'> {
  /** Relative to `full/`. */
  file_name: string;
  original_width: number;
  original_height: number;
}

/**
 * A row of `rejected.jsonl`. Its size is the original's, and 0 if that was never read. Where the model saw the image,
 * `label` and `score` are of the label that came closest.
 */
export interface RejectedRow extends CommonRow {
  reason: string;
  detail: string;
  /** The URL of the image that was kept in its place. */
  duplicate_of: string;
  /** A path in the store that shows it, or empty. Version 1 kept small copies, and no `file`. */
  preview: string;
  file?: StoredFile;
}

export type Row = KeptRow | RejectedRow;

export const isKept = (row: Row): row is KeptRow => 'file_name' in row;

/** The SHA-1 of a URL in hex: its key in a job, and its name in a store. */
export const idOf = (url: string): string => createHash('sha1').update(url).digest('hex');

/** Hugging Face takes a folder with one of these words in its name for a split, and then loads no other folder. */
const SPLIT_WORD =
  /(?<=^|[-._ \d])(train|training|validation|valid|dev|val|test|testing|eval|evaluation)(?=$|[-._ \d])/g;

/** The name of a label's folder in `full/`. */
export const folderOf = (label: string | null): string =>
  label === null ? '' : folderName(label).replace(SPLIT_WORD, '$1+');

/** A kept image's path in the store. */
export const pathOf = (row: Pick<KeptRow, 'file_name'>): string => posix.join('full', row.file_name);
export const imagePath = (row: Row): string | undefined => (isKept(row) ? pathOf(row) : row.preview || undefined);
export const thumbPath = (name: string, id: string): string => `thumbs/${name}/${id}.jpg`;
export const fileName = (id: string, format: string): string => `${id}.${format === 'jpeg' ? 'jpg' : format}`;

/** Whether the dataset keeps something of its own there. */
export const isOwnPath = (path: string): boolean =>
  [MANIFEST, METADATA, REJECTED, REPORT, SPLITS].includes(path.toLowerCase()) ||
  [DROPPED, DECISIONS, MEASUREMENTS].some((folder) => path.toLowerCase().startsWith(folder));

/** Every image in the store that belongs to a row. */
export function filesOf(row: Row, { thumbs }: Pick<Manifest, 'thumbs'>): string[] {
  if (isKept(row)) return [pathOf(row), ...thumbs.map((name) => thumbPath(name, row.id))];
  return row.preview ? [row.preview] : [];
}

export function fileOf(row: Row): StoredFile | undefined {
  if (!isKept(row)) return row.file;
  const { width, height, format, crop, bytes, sha256 } = row;
  return { path: pathOf(row), width, height, format, crop, bytes, sha256 };
}

/** `row` as that of a dropped image, whose `file` the store may have. */
export function rejectionOf(row: Row, reason: string, file?: StoredFile): RejectedRow {
  const own = { reason, detail: '', duplicate_of: '', preview: file?.path ?? '', file, time: timeAfter(row) };
  if (!isKept(row)) return { ...row, ...own };
  const { file_name, original_width: width, original_height: height, format, crop, bytes, sha256, ...rest } = row;
  return { ...rest, width, height, ...own };
}

/** `row` as that of an image that is kept in `file`. */
export function keptAs(row: Row, { path, ...stored }: StoredFile): KeptRow {
  const { reason, detail, duplicate_of, preview, file, width, height, ...rest } = rejectionOf(row, '');
  const file_name = posix.relative('/full', `/${path}`);
  return { file_name, ...rest, ...stored, original_width: width, original_height: height };
}

/** Where `row`'s file goes when it is kept under `label`. A path that the user chose stays as it is. */
export function pathUnder(label: string | null, row: Row, format: string): string {
  const folder = posix.join('full', folderOf(label));
  if (!isKept(row) || row.format !== format) return `${folder}/${fileName(row.id, format)}`;
  const { dir, base } = posix.parse(pathOf(row));
  // Version 1 gave a label such as `train` a folder of that very name.
  const own = [folderOf(row.label), folderName(row.label ?? '')].map((name) => posix.join('full', name));
  return own.includes(dir) ? `${folder}/${base}` : pathOf(row);
}

/** The `detail` of an image that was kept until this larger copy came. */
export const replacedBy = (larger: KeptRow): string => `replaced by ${pathOf(larger)}`;

/** The time now, but later than `earlier`'s even if the clock has not moved or is another machine's. */
export function timeAfter(earlier?: Pick<Row, 'time'>): string {
  return new Date(Math.max(Date.now(), earlier ? Date.parse(earlier.time) + 1 || 0 : 0)).toISOString();
}
