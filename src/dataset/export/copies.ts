import { setImmediate } from 'node:timers/promises';
import { isNearDuplicate } from '../../vision/hash.js';
import { HashIndex } from '../../vision/hash-index.js';
import { embeddingOf } from '../../vision/measurement.js';
import type { KeptRow } from '../format.js';
import { type Neighbour, neighbourSearch } from './neighbours.js';
import { leastAgreement, overlaps } from './overlap.js';
import { layoutOf, type Thumbnail } from './thumbnail.js';

/** Less alike than this, two embeddings or two layouts are not of one photo. */
const [LEAST_EMBEDDING, LEAST_LAYOUT] = [0.5, 0.6];
/** A layout is made of pixels, and from here on needs no closer look. */
const SAME_LAYOUT = 0.85;
/** From here on an image goes with its nearest neighbour even if their pixels do not line up, as when one is turned. */
const LOOKALIKE = 0.8;
/** An image's neighbours are compared with it, nearest first, until this many have been no copy. */
const MAX_MISSES = 2;

type Member = Pick<KeptRow, 'id' | 'sha256' | 'phash' | 'signature'>;

/** Disjoint sets of the numbers below `size`. */
class Groups {
  readonly #parents: Int32Array;

  constructor(size: number) {
    this.#parents = Int32Array.from({ length: size }, (_, index) => index);
  }

  root(index: number): number {
    const parents = this.#parents;
    let at = index;
    while (parents[at] !== at) at = parents[at] = parents[parents[at] as number] as number;
    return at;
  }

  join(a: number, b: number): void {
    this.#parents[this.root(a)] = this.root(b);
  }
}

export interface Looks<Row> {
  /** Packed. They are in the order of the rows, as the thumbnails are. */
  embeddings: readonly (string | undefined)[];
  thumbnails: readonly (Thumbnail | undefined)[];
  /** Whether an earlier export has looked for its copies, and given it a split. */
  isSettled(row: Row): boolean;
}

/** Rows that show one photo, directly or through others, form a group. Without `looks`, only hashes are compared. */
export async function groupCopies<Row extends Member>(rows: readonly Row[], looks?: Looks<Row>): Promise<Row[][]> {
  const groups = new Groups(rows.length);
  joinDuplicates(rows, groups);
  if (looks) await joinAltered(rows, groups, looks);
  const byRoot = new Map<number, Row[]>();
  for (const [index, row] of rows.entries()) {
    const group = byRoot.get(groups.root(index));
    if (group) group.push(row);
    else byRoot.set(groups.root(index), [row]);
  }
  return [...byRoot.values()];
}

/** Equal files, and those that differ only in size, compression or format. */
function joinDuplicates(rows: readonly Member[], groups: Groups): void {
  const hashes = new HashIndex();
  const hashed: number[] = [];
  const exact = new Map<string, number>();
  for (const [index, row] of rows.entries()) {
    const same = exact.get(row.sha256);
    if (same !== undefined) {
      groups.join(index, same);
      continue;
    }
    exact.set(row.sha256, index);
    if (!row.phash) continue;
    for (const entry of hashes.near(row.phash)) {
      const other = hashed[entry] as number;
      if (groups.root(other) !== groups.root(index) && isNearDuplicate(row, rows[other] as Member))
        groups.join(index, other);
    }
    hashed[hashes.add(row.phash)] = index;
  }
}

/**
 * Mirrored, cropped, letterboxed and watermarked copies. Embeddings and layouts only name the suspects, and pixels
 * decide: a cosine that catches every crop would also chain all photos of one kind of thing into one group.
 */
async function joinAltered<Row extends Member>(rows: readonly Row[], groups: Groups, looks: Looks<Row>): Promise<void> {
  const byEmbedding = neighbourSearch(looks.embeddings, (embedding) => embeddingOf({ embedding }) as Float32Array);
  const byLayout = neighbourSearch(
    looks.thumbnails.map((thumbnail) => thumbnail && layoutOf(thumbnail)),
    (layout) => layout,
  );
  const compared = new Set<number>();
  function isCopy(a: number, b: number): boolean {
    const pair = Math.min(a, b) * rows.length + Math.max(a, b);
    const [first, second] = [looks.thumbnails[a], looks.thumbnails[b]];
    if (compared.has(pair) || !first || !second) return false;
    compared.add(pair);
    return overlaps(first, second);
  }
  function joinCopies(own: number, neighbours: readonly Neighbour[], least: number, sure = Infinity): void {
    let misses = 0;
    for (const { index, cosine } of neighbours) {
      if (cosine < least || misses === MAX_MISSES) break;
      if (groups.root(index) === groups.root(own)) continue;
      if (cosine >= sure || isCopy(own, index)) groups.join(own, index);
      else misses++;
    }
  }

  const lookalikes: [number, number][] = [];
  for (const [own, row] of rows.entries()) {
    if (looks.isSettled(row)) continue;
    await setImmediate();
    const [alike, thumbnail] = [byEmbedding(own), looks.thumbnails[own]];
    // Smooth images, such as skies, all look alike, so only their pixels count.
    const isDetailed = thumbnail !== undefined && leastAgreement(thumbnail) < SAME_LAYOUT;
    if (isDetailed && alike[0] && alike[0].cosine >= LOOKALIKE) lookalikes.push([own, alike[0].index]);
    joinCopies(own, alike, LEAST_EMBEDDING);
    joinCopies(own, byLayout(own), LEAST_LAYOUT, isDetailed ? SAME_LAYOUT : Infinity);
  }
  // A mere likeness moves no image out of the split that it has.
  const settled = new Set(rows.flatMap((row, index) => (looks.isSettled(row) ? groups.root(index) : [])));
  for (const [own, other] of lookalikes) if (!settled.has(groups.root(own))) groups.join(own, other);
}
