import { z } from 'zod';
import type { FoundImage } from '../../select/images.js';
import { type JudgeOptions, judgeShape } from '../../vision/options.js';
import { type MediaOptions, type MediaPathContext, mediaOptions } from '../media/options.js';

/** A box in pixels: one number for a square. */
export type ImageBox =
  | number
  | readonly [width: number, height: number]
  | { width: number; height: number; fit?: 'inside' | 'outside' | 'cover' | 'contain' | 'fill' };

export interface ImagePathContext extends MediaPathContext {
  label: string | null;
  score: number | null;
}

type ReadonlyLists<Options> = {
  [Key in keyof Options]: Options[Key] extends string[] | undefined ? readonly string[] : Options[Key];
};

export interface ImagePipelineOptions extends MediaOptions<ImagePathContext>, ReadonlyLists<JudgeOptions> {
  /** Decides before any download. */
  accept?: (image: FoundImage) => boolean | Promise<boolean>;
  minWidth?: number;
  minHeight?: number;
  /** The longer side over the shorter. */
  maxAspectRatio?: number;
  /** Drops blurred images. Sharp photos score above 10. */
  minSharpness?: number;
  maxBytes?: number;
  maxPixels?: number;
  /** The most images in the store for each label. The crawl ends once all are full. */
  perLabel?: number | Record<string, number>;
  /** Which duplicates to drop. The default is `'near'`, which takes in exact ones. */
  dedupe?: 'near' | 'exact' | boolean;
  /** Obey `noai` and `noimageai`. The default is `true`. */
  obeyNoAi?: boolean;
  resize?: ImageBox;
  format?: 'jpeg' | 'jpg' | 'png' | 'webp' | 'avif';
  /** For whatever has to be encoded. The default is 90. */
  quality?: number;
  thumbs?: Record<string, ImageBox>;
  /** Write `report.html` on closing. The default is `true`. */
  report?: boolean;
}

/** One entry of `item.images`. */
export interface KeptImage {
  url: string;
  /** Relative to the store. */
  path: string;
  /** The SHA-256 of the stored file. */
  checksum: string;
  width: number;
  height: number;
  label?: string;
  score?: number;
  status: 'downloaded' | 'fresh' | 'cached';
  /** With `ocr`. */
  text?: string;
}

const side = z.int().min(1).max(16_000);
const fit = z.enum(['inside', 'outside', 'cover', 'contain', 'fill']);
const box = z
  .union([side, z.tuple([side, side]), z.strictObject({ width: side, height: side, fit: fit.optional() })], {
    error: 'expected a number of pixels, [width, height] or { width, height, fit }',
  })
  .transform((given) => {
    if (typeof given === 'number') return { width: given, height: given, fit: undefined };
    return Array.isArray(given) ? { width: given[0], height: given[1], fit: undefined } : given;
  });
const quota = z.int().min(1);

export const imageOptions = z.strictObject({
  ...mediaOptions<ImagePathContext>('imageUrls', 'images'),
  ...judgeShape,
  accept: z
    .custom<ImagePipelineOptions['accept']>((value) => typeof value === 'function', 'expected a function')
    .optional(),
  minWidth: z.number().min(0).optional(),
  minHeight: z.number().min(0).optional(),
  maxAspectRatio: z.number().min(1).optional(),
  minSharpness: z.number().min(0).optional(),
  maxBytes: z
    .int()
    .min(1)
    .default(50 * 2 ** 20),
  maxPixels: z.int().min(1).default(120_000_000),
  perLabel: z.union([quota, z.record(z.string(), quota)], 'expected a count, or one for each label').optional(),
  dedupe: z
    .literal(['near', 'exact', true, false])
    .default('near')
    .transform((kind) => (kind === true ? 'near' : kind)),
  obeyNoAi: z.boolean().default(true),
  resize: box.optional(),
  format: z
    .enum(['jpeg', 'jpg', 'png', 'webp', 'avif'])
    .default('jpeg')
    .transform((name) => (name === 'jpg' ? 'jpeg' : name)),
  quality: z.int().min(1).max(100).default(90),
  thumbs: z.record(z.string().regex(/^[\p{L}\p{N}_-]+$/u, 'expected letters, digits and dashes'), box).default({}),
  report: z.boolean().default(true),
});

export type Options = z.output<typeof imageOptions>;
