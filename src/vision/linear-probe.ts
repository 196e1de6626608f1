import { sigmoid } from './calibration.js';
import { addScaled, dot } from './vectors.js';

/** One image to learn from. */
export interface Sample {
  features: Float32Array;
  /** Its log-odds before the probe. */
  offset: number;
  /** From 0 to 1: whether it is of the label. */
  target: number;
}

/** How far the probe may be expected to move a score: the prior variances of its weights and of its bias. */
const WEIGHT_VARIANCE = 20;
const BIAS_VARIANCE = 2;
const PASSES = 20;
const HALVINGS = 20;

/**
 * Fits a logistic regression that corrects log-odds from an image's unit features, and gives the correction. It is dual
 * coordinate descent: each sample in turn gets the pull on the weights that equals its remaining error.
 */
export function fitLinearProbe(samples: Sample[]): (features: Float32Array) => number {
  const weights = new Float32Array(samples[0]?.features.length ?? 0);
  let bias = 0;
  const pulls = samples.map(() => 0);
  const reach = WEIGHT_VARIANCE + BIAS_VARIANCE;
  for (let pass = 0; pass < PASSES; pass++) {
    for (const [at, { features, offset, target }] of samples.entries()) {
      const before = pulls[at] as number;
      const without = offset + bias + dot(weights, features) - reach * before;
      let [low, high] = [target - 1, target];
      for (let step = 0; step < HALVINGS; step++) {
        const middle = (low + high) / 2;
        if (middle < target - sigmoid(without + reach * middle)) low = middle;
        else high = middle;
      }
      pulls[at] = low;
      addScaled(weights, features, WEIGHT_VARIANCE * (low - before));
      bias += BIAS_VARIANCE * (low - before);
    }
  }
  return (features) => bias + dot(weights, features);
}
