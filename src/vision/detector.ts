import { UsageError } from '../core/errors.js';
import { findAsset } from './assets.js';
import { type JudgeHooks, workersFor } from './classifier.js';
import { detectorModel } from './default-model.js';
import { asSeen, type ImageInput } from './image-input.js';
import { cocoClasses } from './labels/coco.js';
import type { Box, Detection } from './measurement.js';
import { ModelPool } from './model/pool.js';
import { type RawDetection, YOLOX_PADDING, YOLOX_SIDE } from './model/yolox.js';
import type { ModelOptions } from './options.js';

export interface Detector {
  /** The best first. */
  detect(image: ImageInput): Promise<Detection[]>;
  close(): Promise<void>;
}

const round = (value: number): number => Math.round(value * 1e4) / 1e4;

/** Fetches YOLOX-Nano if need be. Its first process starts with the first image that needs it. */
export async function openDetector(options: ModelOptions, hooks: JudgeHooks = {}): Promise<Detector> {
  const path = await findAsset(detectorModel, hooks).catch((cause) => {
    throw new UsageError(`${cause.message}\n  To do without the detector: --no-detect, or detect: false.`, { cause });
  });
  const { processes, threads } = workersFor(options);
  const spec = { kind: 'yolox', path, threads, providers: options.providers } as const;
  const pool = new ModelPool<RawDetection[]>(detectorModel.name, spec, processes);
  return {
    async detect(image) {
      const { pixels, width, height } = await letterbox(image);
      return (await pool.predict(pixels))
        .map(({ index, score, box }) => ({
          label: cocoClasses[index] as string,
          score: round(score),
          box: inFractions(box, width, height),
        }))
        .filter(({ box }) => box[2] > 0 && box[3] > 0);
    },
    close: () => pool.close(),
  };
}

/** The image scaled to fit the model's square, at its top left, and the size that it has there. */
async function letterbox(image: ImageInput): Promise<{ pixels: Uint8Array; width: number; height: number }> {
  const fitted = asSeen(image).resize(YOLOX_SIDE, YOLOX_SIDE, { fit: 'inside' }).removeAlpha();
  const { data, info } = await fitted.raw({ depth: 'uchar' }).toBuffer({ resolveWithObject: true });
  const { width, height } = info;
  const pixels = new Uint8Array(YOLOX_SIDE ** 2 * 3).fill(YOLOX_PADDING);
  for (let row = 0; row < height; row++)
    data.copy(pixels, row * YOLOX_SIDE * 3, row * width * 3, (row + 1) * width * 3);
  return { pixels, width, height };
}

function inFractions([x, y, across, down]: Box, width: number, height: number): Box {
  const share = (value: number, side: number): number => round(Math.min(1, Math.max(0, value / side)));
  const [left, top] = [share(x, width), share(y, height)];
  return [left, top, round(share(x + across, width) - left), round(share(y + down, height) - top)];
}
