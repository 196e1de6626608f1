/** Upright RGB pixels, three bytes each. */
export interface Pixels {
  data: Uint8Array;
  width: number;
  height: number;
}

/** `phash` finds candidates quickly; `signature`, a tiny copy of the subject with its colours and place, confirms them. */
export interface Hashes {
  phash: string;
  signature: string;
}

/** Near duplicates' `phash` values differ in at most this many bits. */
export const MAX_HASH_DISTANCE = 7;

const GRID = 32;
const LUMA = 16;
const CHROMA = 4;
const FREQUENCIES = 8;
/** Differences from the background up to this are compression noise. */
const NOISE = 24;
/** The share of each side that tells the background's colour. */
const BORDER = 0.04;

const cosines = Float64Array.from({ length: (FREQUENCIES + 1) * GRID }, (_, i) =>
  Math.cos((Math.PI * Math.floor(i / GRID) * ((i % GRID) + 0.5)) / GRID),
);

/** Hashes the part of an image that differs from its border, so that a plain background counts for little. */
export function hashPixels(pixels: Pixels): Hashes {
  const [across, down] = subject(pixels);
  const [luma, blue, red] = sample(pixels, [across, down]);
  const place = [...across.map((x) => (255 * x) / pixels.width), ...down.map((y) => (255 * y) / pixels.height)];
  const signature = [...shrink(luma, LUMA), ...shrink(blue, CHROMA), ...shrink(red, CHROMA), ...place];
  return { phash: dctHash(luma), signature: Buffer.from(Uint8ClampedArray.from(signature)).toString('base64') };
}

/** Whether one is the other resized, recompressed or in another format. Never true of an image with no detail. */
export function isNearDuplicate(a: Hashes, b: Hashes): boolean {
  if (hashDistance(a.phash, b.phash) > MAX_HASH_DISTANCE) return false;
  const [first, second] = [Buffer.from(a.signature, 'base64'), Buffer.from(b.signature, 'base64')];
  const cells = LUMA * LUMA;
  if (first.length !== second.length || first.length < cells) return false;
  const mean = first.subarray(0, cells).reduce((sum, value) => sum + value, 0) / cells;
  let [contrast, error, worst, rest] = [0, 0, 0, 0];
  for (const [i, value] of first.entries()) {
    const gap = Math.abs(value - (second[i] as number));
    if (i < cells) [contrast, error, worst] = [contrast + (value - mean) ** 2, error + gap ** 2, Math.max(worst, gap)];
    else rest = Math.max(rest, gap);
  }
  return contrast > 4 * cells && error <= contrast * 0.15 ** 2 && worst <= 24 && rest <= 8;
}

/** A `phash` as two 32-bit halves. */
export const halves = (phash: string): [number, number] => [
  Number.parseInt(phash.slice(0, 8), 16),
  Number.parseInt(phash.slice(8), 16),
];

export function countBits(word: number): number {
  const pairs = word - ((word >>> 1) & 0x55555555);
  const nibbles = (pairs & 0x33333333) + ((pairs >>> 2) & 0x33333333);
  return Math.imul((nibbles + (nibbles >>> 4)) & 0x0f0f0f0f, 0x01010101) >>> 24;
}

function hashDistance(a: string, b: string): number {
  const [[highA, lowA], [highB, lowB]] = [halves(a), halves(b)];
  return countBits(highA ^ highB) + countBits(lowA ^ lowB);
}

type Span = [start: number, end: number];

/**
 * Where the subject lies, across and down; for most photos, everywhere. It comes from the mean and spread of what
 * differs from the border, which move smoothly with noise. A bounding box would jump.
 */
function subject({ data, width, height }: Pixels): [Span, Span] {
  const [across, down] = [Math.ceil(width * BORDER), Math.ceil(height * BORDER)];
  let [r, g, b, count] = [0, 0, 0, 0];
  for (let y = 0; y < height; y++) {
    const inside = y >= down && y < height - down;
    for (let x = 0; x < width; x++, count++) {
      if (inside && x === across) x = Math.max(x, width - across);
      const i = (y * width + x) * 3;
      r += data[i] as number;
      g += data[i + 1] as number;
      b += data[i + 2] as number;
    }
  }
  [r, g, b] = [Math.round(r / count), Math.round(g / count), Math.round(b / count)];
  const [columns, rows] = [new Int32Array(width), new Int32Array(height)];
  for (let y = 0; y < height; y++) {
    let row = 0;
    // Every other pixel, as on a chessboard, is enough.
    for (let x = y & 1, i = (y * width + x) * 3; x < width; x += 2, i += 6) {
      const gap =
        Math.abs((data[i] as number) - r) +
        Math.abs((data[i + 1] as number) - g) +
        Math.abs((data[i + 2] as number) - b);
      if (gap <= NOISE) continue;
      columns[x] = (columns[x] as number) + gap - NOISE;
      row += gap - NOISE;
    }
    rows[y] = row;
  }
  return [span(columns), span(rows)];
}

function span(weights: Int32Array): Span {
  let [total, first, second] = [0, 0, 0];
  for (let i = 0; i < weights.length; i++) {
    total += weights[i] as number;
    first += (weights[i] as number) * (i + 0.5);
    second += (weights[i] as number) * (i + 0.5) ** 2;
  }
  if (total === 0) return [0, weights.length];
  const centre = first / total;
  const reach = Math.max(3 * Math.sqrt(Math.max(0, second / total - centre ** 2)), weights.length / 16);
  return [Math.max(0, centre - reach), Math.min(weights.length, centre + reach)];
}

/** The mean luma and chroma of each cell of a grid over the window. A pixel on an edge counts in part. */
function sample(
  { data, width }: Pixels,
  [[left, right], [top, bottom]]: [Span, Span],
): [Float64Array, Float64Array, Float64Array] {
  const [across, down] = [(right - left) / GRID, (bottom - top) / GRID];
  const [luma, blue, red] = [new Float64Array(GRID ** 2), new Float64Array(GRID ** 2), new Float64Array(GRID ** 2)];
  const band = new Float64Array(width * 3);
  for (let row = 0; row < GRID; row++) {
    band.fill(0);
    const [y0, y1] = [top + row * down, Math.min(bottom, top + (row + 1) * down)];
    for (let y = Math.floor(y0); y < y1; y++) {
      const share = (Math.min(y + 1, y1) - Math.max(y, y0)) / down;
      for (let i = 0, j = y * width * 3; i < band.length; i++, j++)
        band[i] = (band[i] as number) + share * (data[j] as number);
    }
    for (let column = 0; column < GRID; column++) {
      const [x0, x1] = [left + column * across, Math.min(right, left + (column + 1) * across)];
      let r = 0;
      let g = 0;
      let b = 0;
      for (let x = Math.floor(x0); x < x1; x++) {
        const share = (Math.min(x + 1, x1) - Math.max(x, x0)) / across;
        r += share * (band[x * 3] as number);
        g += share * (band[x * 3 + 1] as number);
        b += share * (band[x * 3 + 2] as number);
      }
      const grey = 0.299 * r + 0.587 * g + 0.114 * b;
      luma[row * GRID + column] = grey;
      blue[row * GRID + column] = 128 + 0.564 * (b - grey);
      red[row * GRID + column] = 128 + 0.713 * (r - grey);
    }
  }
  return [luma, blue, red];
}

function shrink(grid: Float64Array, side: number): Float64Array {
  const step = GRID / side;
  const cells = new Float64Array(side * side);
  for (let i = 0; i < GRID * GRID; i++) {
    const cell = Math.floor(i / GRID / step) * side + Math.floor((i % GRID) / step);
    cells[cell] = (cells[cell] as number) + (grid[i] as number) / step ** 2;
  }
  return cells;
}

/**
 * One bit for each of the lowest frequencies. A symmetrical image has many that are zero but for noise, so the
 * bar stands a little above zero.
 */
function dctHash(luma: Float64Array): string {
  const project = (frequency: number, values: Float64Array, start: number): number => {
    let sum = 0;
    for (let i = 0; i < GRID; i++) sum += (cosines[frequency * GRID + i] as number) * (values[start + i] as number);
    return sum;
  };
  const coefficients: number[] = [];
  const column = new Float64Array(GRID);
  for (let u = 0; u < FREQUENCIES; u++) {
    for (let y = 0; y < GRID; y++) column[y] = project(u, luma, y * GRID);
    for (let v = 0; v < FREQUENCIES; v++) coefficients.push(project(u + v === 0 ? FREQUENCIES : v, column, 0));
  }
  const bar = (0.1 * coefficients.reduce((sum, value) => sum + Math.abs(value), 0)) / coefficients.length;
  const bits = coefficients.map((value) => (value > bar ? 1 : 0)).join('');
  return BigInt(`0b${bits}`).toString(16).padStart(16, '0');
}
