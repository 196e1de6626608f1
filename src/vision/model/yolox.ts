import type { Backend } from './backend.js';

/** Left, top, width and height. */
export type Box = [x: number, y: number, width: number, height: number];

/** A box in the pixels of the model's input, and the place of its class in the model's output. */
export interface RawDetection {
  index: number;
  score: number;
  box: Box;
}

export const YOLOX_SIDE = 416;
/** What the model expects where the image does not fill its input. */
export const YOLOX_PADDING = 114;
/** Boxes that score less are not kept. */
export const MIN_DETECTION = 0.02;
/** Boxes that score less are evidence for a label, but no object to show. Only a class's best one is kept. */
export const MIN_OBJECT = 0.3;

const STRIDES = [8, 16, 32];
const CLASSES = 80;
const ROW = 5 + CLASSES;
const MAX_OVERLAP = 0.45;
const MAX_DETECTIONS = 100;

/** Runs YOLOX on a square of RGB bytes. */
export function yolox(backend: Backend): (rgb: Uint8Array) => Promise<RawDetection[]> {
  const area = YOLOX_SIDE ** 2;
  const planes = new Float32Array(3 * area);
  return async (rgb) => {
    // It takes blue first.
    for (let plane = 0; plane < 3; plane++) {
      for (let at = 0; at < area; at++) planes[plane * area + at] = rgb[at * 3 + 2 - plane] as number;
    }
    return suppress(decode((await backend.run(planes, [1, 3, YOLOX_SIDE, YOLOX_SIDE])).scores));
  };
}

/** Each cell of each grid has a row: a box relative to the cell, an objectness, and a score for each class. */
function decode(output: Float32Array): RawDetection[] {
  const found: RawDetection[] = [];
  let start = 0;
  for (const stride of STRIDES) {
    const cells = YOLOX_SIDE / stride;
    for (let cell = 0; cell < cells ** 2; cell++, start += ROW) {
      if ((output[start + 4] as number) < MIN_DETECTION) continue;
      const [x = 0, y = 0, logWidth = 0, logHeight = 0, objectness = 0] = output.subarray(start, start + 5);
      const [width, height] = [Math.exp(logWidth) * stride, Math.exp(logHeight) * stride];
      const [left, top] = [
        (x + (cell % cells)) * stride - width / 2,
        (y + Math.floor(cell / cells)) * stride - height / 2,
      ];
      for (let index = 0; index < CLASSES; index++) {
        const score = objectness * (output[start + 5 + index] as number);
        if (score >= MIN_DETECTION) found.push({ index, score, box: [left, top, width, height] });
      }
    }
  }
  return found;
}

/** Non-maximum suppression within each class. The best come first. */
function suppress(found: RawDetection[]): RawDetection[] {
  const kept: RawDetection[] = [];
  for (const next of found.sort((a, b) => b.score - a.score)) {
    const hides = ({ index, box }: RawDetection): boolean =>
      index === next.index && (next.score < MIN_OBJECT || overlap(box, next.box) > MAX_OVERLAP);
    if (!kept.some(hides) && kept.push(next) === MAX_DETECTIONS) break;
  }
  return kept;
}

/** Intersection over union. */
export function overlap([ax, ay, aw, ah]: Box, [bx, by, bw, bh]: Box): number {
  const across = Math.max(0, Math.min(ax + aw, bx + bw) - Math.max(ax, bx));
  const down = Math.max(0, Math.min(ay + ah, by + bh) - Math.max(ay, by));
  return (across * down) / (aw * ah + bw * bh - across * down);
}
