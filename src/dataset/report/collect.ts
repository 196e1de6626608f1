import { basename } from 'node:path';
import type { Store } from '../../core/output.js';
import { pathOf, type RejectedRow, type Row } from '../format.js';
import { readKept, readManifest, readRejected } from '../read.js';
import { BINS, type Drop, type ReportData, type Sheet, type Tile } from './data.js';

const MAX_EXAMPLES = 100;
const MAX_TEXT = 200;

const short = (text = ''): string => text.slice(0, MAX_TEXT);

function why({ detail, duplicate_of, top }: RejectedRow): string {
  const best = top?.[0];
  if (duplicate_of) return `same as ${duplicate_of}`;
  return [detail, best && `looks like: ${best.label}`].filter(Boolean).join('; ');
}

function count(bins: number[], score: number | null): void {
  if (typeof score !== 'number') return;
  const bin = Math.max(0, Math.min(BINS - 1, Math.floor(score * BINS)));
  bins[bin] = (bins[bin] ?? 0) + 1;
}

/** Reads a store's rows into what its report shows. */
export async function collect(store: Store): Promise<ReportData> {
  const manifest = await readManifest(store);
  const thresholds = new Map(Object.entries(manifest?.thresholds ?? {}));
  const sheets = new Map<string | null, Sheet>();
  const drops = new Map<string, Drop>();
  const pages = new Map<string, number>();
  let bytes = 0;

  function sheetOf(label: string | null): Sheet {
    const sheet = sheets.get(label) ?? {
      label,
      threshold: label === null ? undefined : thresholds.get(label),
      kept: [],
      misses: [],
      histogram: { kept: Array(BINS).fill(0), dropped: Array(BINS).fill(0) },
    };
    sheets.set(label, sheet);
    return sheet;
  }

  function image(path: string, { id, score, width, height, alt, page_url }: Row): Tile {
    const page = pages.get(page_url) ?? pages.size;
    pages.set(page_url, page);
    const tile: Tile = [
      path,
      typeof score === 'number' ? Number(score.toFixed(4)) : null,
      width,
      height,
      short(alt),
      page,
    ];
    if (!path.includes(id)) tile[6] = id;
    return tile;
  }

  for (const label of thresholds.keys()) sheetOf(label);
  for await (const row of readKept(store)) {
    const sheet = sheetOf(row.label ?? null);
    sheet.kept.push(image(pathOf(row), row));
    count(sheet.histogram.kept, row.score);
    bytes += row.bytes ?? 0;
  }
  for await (const row of readRejected(store)) {
    const drop = drops.get(row.reason) ?? { reason: row.reason, count: 0, examples: [] };
    drops.set(row.reason, drop);
    if (drop.count++ < MAX_EXAMPLES) drop.examples.push([row.url, short(why(row))]);
    if (row.reason !== 'label' || !row.label) continue;
    const sheet = sheetOf(row.label);
    count(sheet.histogram.dropped, row.score);
    if (row.preview) sheet.misses.push(image(row.preview, row));
  }
  for (const { kept, misses } of sheets.values()) {
    for (const images of [kept, misses]) images.sort((a, b) => (b[1] ?? 0) - (a[1] ?? 0));
  }
  return {
    name: basename(store.folder ?? store.location),
    bytes,
    thumbs: manifest?.thumbs[0],
    pages: [...pages.keys()],
    sheets: [...sheets.values()],
    drops: [...drops.values()].sort((a, b) => b.count - a.count),
  };
}
