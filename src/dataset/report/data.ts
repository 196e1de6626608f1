/** What `report.html` holds. Images are tuples, since keys would double the size of a large report. */
export interface ReportData {
  name: string;
  bytes: number;
  /** The folder in `thumbs/` to show in the place of the full files. */
  thumbs?: string;
  /** The page URLs, each once. */
  pages: string[];
  sheets: Sheet[];
  drops: Drop[];
}

/** `path` is relative to the store, and `page` is an index into `pages`. `id` is given where the file's name is not it. */
export type Tile = [
  path: string,
  score: number | null,
  width: number,
  height: number,
  alt: string,
  page: number,
  id?: string,
];

export interface Sheet {
  label: string | null;
  threshold?: number;
  /** Best first, as are `misses`. */
  kept: Tile[];
  misses: Tile[];
  /** By score, in `BINS` equal steps. */
  histogram: { kept: number[]; dropped: number[] };
}

export interface Drop {
  reason: string;
  count: number;
  examples: [url: string, why: string][];
}

export const BINS = 20;
