import { dot, normalise } from '../../vision/vectors.js';
import { edgesOf, type Region, type Sampler, SIDE, samplerOf, type Thumbnail } from './thumbnail.js';

/** The share of each side that is looked for in the other image. The rest may have been cropped off. */
const CENTRE = 0.7;
/** How large the centre may be in the other image, from letterboxed to slightly cropped. */
const SCALES = Array.from({ length: 8 }, (_, step) => 1.15 / 1.14 ** step);
const [COARSE, FINE] = [6, 20];
const LEAST_CORRELATION = 0.55;
/** Copies agree to about 0.95, and two photos of one kind of thing to 0.2. */
const LEAST_AGREEMENT = 0.6;

const MOVES = [
  [1, 0, 0],
  [-1, 0, 0],
  [0, 1, 0],
  [0, -1, 0],
  [0, 0, 1.5],
  [0, 0, -1.5],
] as const;

type Placed = { region: Region; score: number };
/** Whether the centre of either image appears in the other, at any size and place, mirrored or not. */
export function overlaps(a: Thumbnail, b: Thumbnail): boolean {
  const [inA, inB] = [samplerOf(a), samplerOf(b)];
  return agreement(a, inA, b, inB) >= leastAgreement(a, inA) || agreement(b, inB, a, inA) >= leastAgreement(b, inB);
}

/** A smooth image, such as a sky, agrees with much else. That shows in how well it agrees with itself a cell away. */
export function leastAgreement(image: Thumbnail, sample = samplerOf(image)): number {
  const [x, y, width, height] = centreOf(image);
  const edges = (cells: number): Float32Array =>
    edgesOf(sample([x + (cells * width) / FINE, y + (cells * height) / FINE, width, height], FINE));
  return Math.max(LEAST_AGREEMENT, (1 + dot(edges(-0.5), edges(0.5))) / 2);
}

const centreOf = ({ width, height }: Thumbnail): Region => [width / 2, height / 2, width * CENTRE, height * CENTRE];

function agreement(source: Thumbnail, inSource: Sampler, target: Thumbnail, inTarget: Sampler): number {
  const centre = centreOf(source);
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

function standardise(values: Float32Array): Float32Array {
  const mean = values.reduce((sum, value) => sum + value, 0) / values.length;
  return normalise(values.map((value) => value - mean));
}
