import { asSeen } from '../../vision/image-input.js';
import { addScaled, normalise } from '../../vision/vectors.js';

export const SIDE = 64;
const LAYOUT_CELLS = 12;
/** A line whose pixels differ by no more than this is blank. */
const NOISE = 16;

/** A small grey copy of an image. */
export interface Thumbnail {
  data: Uint8Array;
  width: number;
  height: number;
}

/** A rectangle by its centre and size. A negative width mirrors it. */
export type Region = [x: number, y: number, width: number, height: number];
/** The mean of each cell of a grid over a region. */
export type Sampler = (region: Region, columns: number, rows?: number) => Float32Array;

export async function thumbnailOf(image: Buffer): Promise<Thumbnail> {
  const small = asSeen(image).resize(SIDE, SIDE, { fit: 'inside' }).greyscale().toColourspace('b-w');
  const { data, info } = await small.raw({ depth: 'uchar' }).toBuffer({ resolveWithObject: true });
  return { data, width: info.width, height: info.height };
}

/** A unit vector of where an image's edges lie. Mirroring and letterboxing leave it as it is. */
export function layoutOf(thumbnail: Thumbnail): Float32Array {
  const [x, y, width, height] = contentOf(thumbnail);
  const sample = samplerOf(thumbnail);
  const edges = (flip: number): Float32Array => edgesOf(sample([x, y, flip * width, height], LAYOUT_CELLS));
  return normalise(addScaled(edges(1), edges(-1), 1));
}

/** What is left when blank lines are taken off each side. */
function contentOf({ data, width, height }: Thumbnail): Region {
  function isBlank(start: number, step: number, count: number): boolean {
    const line = Array.from({ length: count }, (_, at) => data[start + at * step] as number);
    return Math.max(...line) - Math.min(...line) <= NOISE;
  }
  let [left, top, across, down] = [0, 0, width, height];
  while (across > LAYOUT_CELLS && down > LAYOUT_CELLS) {
    const corner = top * width + left;
    if (isBlank(corner, 1, across)) [top, down] = [top + 1, down - 1];
    else if (isBlank(corner + (down - 1) * width, 1, across)) down--;
    else if (isBlank(corner, width, down)) [left, across] = [left + 1, across - 1];
    else if (isBlank(corner + across - 1, width, down)) across--;
    else break;
  }
  return [left + across / 2, top + down / 2, across, down];
}

/** The steps between a square grid's cells, at unit length. Large ones are flattened, so a watermark or an outline counts for little. */
export function edgesOf(cells: Float32Array): Float32Array {
  const side = Math.sqrt(cells.length);
  const edges = new Float32Array(2 * cells.length);
  const flatten = (step: number): number => step / (Math.abs(step) + 4);
  for (let at = 0; at < cells.length - side; at++) {
    const value = cells[at] as number;
    if ((at + 1) % side) edges[2 * at] = flatten((cells[at + 1] as number) - value);
    edges[2 * at + 1] = flatten((cells[at + side] as number) - value);
  }
  return normalise(edges);
}

/** Reads cells from a summed-area table, so a cell of any size costs the same. Outside the image is black. */
export function samplerOf({ data, width, height }: Thumbnail): Sampler {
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
