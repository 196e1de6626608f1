import { idOf } from '../../dataset/format.js';
import type { Options } from './options.js';

const digest = (values: unknown[], length: number): string => idOf(JSON.stringify(values)).slice(0, length);

/** A row's `rules`. The thumbnails' sizes come last. */
export function rulesKey(options: Options, judgeKey: string, learnt?: string): string {
  const { minWidth, minHeight, maxAspectRatio, minSharpness, maxBytes, maxPixels } = options;
  const { dedupe, obeyNoAi, resize, format, thumbs } = options;
  const filters = [minWidth, minHeight, maxAspectRatio, minSharpness, maxBytes, maxPixels, dedupe, obeyNoAi];
  return `${digest([judgeKey, learnt, filters, resize, format], 12)}.${digest([thumbs], 4)}`;
}

export const thumbnailsMatch = (a: string, b: string): boolean => a.split('.')[1] === b.split('.')[1];
