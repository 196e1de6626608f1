import { asSeen } from '../../vision/picture.js';
import { dot, normalise } from '../../vision/vectors.js';

const SIDE = 64;
/** The share of each side that is looked for in the other image. The rest may have been cropped off. */
const CENTRE = 0.7;
/** How large the centre may be in the other image, from letterboxed to slightly cropped. */
const SCALES = Array.from({ length: 8 }, (_, step) => 1.15 / 1.14 ** step);
const [COARSE, FINE] = [6, 20];
const LEAST_CORRELATION = 0.55;
/** Copies agree to about 0.95, and two photos of one kind of thing to 0.2. */
const LEAST_AGREEMENT = 0.6;

const MOVES = [[1, 0, 0], [-1, 0, 0], [0, 1, 0], [0, -1, 0], [0, 0, 1.5], [0, 0, -1.5]] as const;

/** A small grey copy of an image. */
export interface Thumbnail {
  data: Uint8Array;
  width: number;
  height: number;
}

/** A rectangle by its centre and size. A negative width mirrors it. */
type Region = [x: number, y: number, width: number, height: number];
type Placed = { region: Region; score: number };
/** The mean of each cell of a grid over a region. */
type Sampler = (region: Region, columns: number, rows?: number) => Float32Array;

export async function thumbnailOf(image: Buffer): Promise<Thumbnail> {
  const small = asSeen(image).resize(SIDE, SIDE, { fit: 'inside' }).greyscale().toColourspace('b-w');
  const { data, info } = await small.raw({ depth: 'uchar' }).toBuffer({ resolveWithObject: true });
  return { data, width: info.width, height: info.height };
}

/** Whether the centre of either image appears in the other, at any size and place, mirrored or not. */
export function overlaps(a: Thumbnail, b: Thumbnail): boolean {
  const [inA, inB] = [samplerOf(a), samplerOf(b)];
  return agreement(a, inA, b, inB) >= LEAST_AGREEMENT || agreement(b, inB, a, inA) >= LEAST_AGREEMENT;
}

function agreement(source: Thumbnail, inSource: Sampler, target: Thumbnail, inTarget: Sampler): number {
  const centre: Region = [source.width / 2, source.height / 2, source.width * CENTRE, source.height * CENTRE];
  const template = standardise(inSource(centre, COARSE));
  const wanted = edgesOf(inSource(centre, FINE));
  const score = (region: Region): number => dot(wanted, edgesOf(inTarget(region, FINE)));
  const [best] = SCALES.flatMap((scale) => search(template, centre[2] * scale, centre[3] * scale, target, inTarget))
    .map((region): Placed => ({ region, score: score(region) }))
    .sort((a, b) => b.score - a.score);
  return best && best.score > LEAST_AGREEMENT / 3 ? climb(best, score) : 0;
}

/** Slides a coarse template over the target, half a cell at a time. Returns where it fits best, plain and mirrored. */
function search(template: Float32Array, width: number, height: number, target: Thumbnail, sample: Sampler): Region[] {
  const [stepX, stepY] = [width / COARSE / 2, height / COARSE / 2];
  const columns = Math.min(SIDE, Math.round(target.width / stepX));
  const rows = Math.min(SIDE, Math.round(target.height / stepY));
  const cells = sample([target.width / 2, target.height / 2, columns * stepX, rows * stepY], columns, rows);
  // Each half cell becomes the whole one that starts there.
  for (const next of [1, columns]) {
    for (let at = 0; at + next < cells.length; at++) cells[at] = (cells[at] as number) + (cells[at + next] as number);
  }
  const best = new Map<number, Placed>();
  function note(flip: 1 | -1, score: number, left: number, top: number): void {
    if (score < LEAST_CORRELATION || score <= (best.get(flip)?.score ?? 0)) return;
    const x = target.width / 2 + (left + COARSE - columns / 2) * stepX;
    best.set(flip, { score, region: [x, target.height / 2 + (top + COARSE - rows / 2) * stepY, flip * width, height] });
  }
  for (let top = 0; top + 2 * COARSE <= rows; top++) {
    for (let left = 0; left + 2 * COARSE <= columns; left++) {
      let sum = 0;
      let squares = 0;
      let plain = 0;
      let mirrored = 0;
      for (let y = 0; y < COARSE; y++) {
        for (let x = 0; x < COARSE; x++) {
          const value = cells[(top + 2 * y) * columns + left + 2 * x] as number;
          sum += value;
          squares += value * value;
          plain += value * (template[y * COARSE + x] as number);
          mirrored += value * (template[y * COARSE + COARSE - 1 - x] as number);
        }
      }
      const spread = Math.sqrt(1 + squares - (sum * sum) / COARSE ** 2);
      note(1, plain / spread, left, top);
      note(-1, mirrored / spread, left, top);
    }
  }
  return [...best.values()].map(({ region }) => region);
}

/** Moves and scales a region in ever smaller steps while its score rises, and returns the highest. */
function climb(start: Placed, score: (region: Region) => number): number {
  let { region: best, score: most } = start;
  for (const step of [0.04, 0.04, 0.02, 0.02, 0.01]) {
    for (const [right, down, wider] of MOVES) {
      const [x, y, width, height] = best;
      const grown = 1 + wider * step;
      const next: Region = [x + right * step * width, y + down * step * height, width * grown, height * grown];
      const reached = score(next);
      if (reached > most) [best, most] = [next, reached];
    }
  }
  return most;
}

/** The steps between neighbouring cells, at unit length. Large ones are flattened, so a watermark or an outline counts for little. */
function edgesOf(cells: Float32Array): Float32Array {
  const edges = new Float32Array(2 * cells.length);
  const flatten = (step: number): number => step / (Math.abs(step) + 4);
  for (let at = 0; at < cells.length - FINE; at++) {
    const value = cells[at] as number;
    if ((at + 1) % FINE) edges[2 * at] = flatten((cells[at + 1] as number) - value);
    edges[2 * at + 1] = flatten((cells[at + FINE] as number) - value);
  }
  return normalise(edges);
}

function standardise(values: Float32Array): Float32Array {
  const mean = values.reduce((sum, value) => sum + value, 0) / values.length;
  return normalise(values.map((value) => value - mean));
}

/** Reads cells from a summed-area table, so a cell of any size costs the same. Outside the image is black. */
function samplerOf({ data, width, height }: Thumbnail): Sampler {
  const stride = width + 2;
  const sums = new Float64Array(stride * (height + 2));
  for (let y = 0; y < height; y++) {
    for (let x = 0, row = 0; x < width; x++) {
      row += data[y * width + x] as number;
      sums[(y + 1) * stride + x + 1] = row + (sums[y * stride + x + 1] as number);
    }
  }
  function sumTo(right: number, bottom: number): number {
    const x = Math.max(0, Math.min(width, right));
    const y = Math.max(0, Math.min(height, bottom));
    const at = (y | 0) * stride + (x | 0);
    const across = x - (x | 0);
    const above = (sums[at] as number) * (1 - across) + (sums[at + 1] as number) * across;
    const below = (sums[at + stride] as number) * (1 - across) + (sums[at + stride + 1] as number) * across;
    return above + (below - above) * (y - (y | 0));
  }
  return ([x, y, wide, high], columns, rows = columns) => {
    const cells = new Float32Array(columns * rows);
    const corners = new Float64Array(columns + 1);
    const area = (wide / columns) * (high / rows);
    for (let row = 0; row <= rows; row++) {
      for (let column = 0, before = 0; column <= columns; column++) {
        const sum = sumTo(x + wide * (column / columns - 0.5), y + high * (row / rows - 0.5));
        const strip = sum - (corners[column] as number);
        if (row > 0 && column > 0) cells[(row - 1) * columns + column - 1] = (strip - before) / area;
        corners[column] = sum;
        before = strip;
      }
    }
    return cells;
  };
}
