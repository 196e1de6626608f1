import type { Pixels } from './hash.js';

const TILES = 4;

/**
 * How sharp an image is: the root mean square of the Laplacian of its green channel, in the sharpest of 16 tiles.
 * A sharp subject before a soft background therefore counts as sharp.
 */
export function sharpness({ data, width, height }: Pixels): number {
  const sums = new Float64Array(TILES * TILES);
  const green = (x: number, y: number): number => data[(y * width + x) * 3 + 1] as number;
  for (let y = 1; y < height - 1; y++) {
    for (let x = 1; x < width - 1; x++) {
      const edge = green(x - 1, y) + green(x + 1, y) + green(x, y - 1) + green(x, y + 1) - 4 * green(x, y);
      const tile = Math.floor((y * TILES) / height) * TILES + Math.floor((x * TILES) / width);
      sums[tile] = (sums[tile] as number) + edge * edge;
    }
  }
  return Math.sqrt((Math.max(...sums) * sums.length) / (width * height));
}
