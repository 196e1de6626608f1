import { featuresOf } from './background.js';
import { calibrated, calibration, sigmoid } from './calibration.js';
import type { Measurement } from './measurement.js';
import { addScaled, dot, normalise } from './vectors.js';

/** Stands in for how alike the examples are when there is only one. */
const TYPICAL_LIKENESS = 0.4;
/** Turns the lead of one cosine over another into log-odds. */
const SHARPNESS = 30;

export interface Examples {
  examples: Measurement[];
  counterExamples: Measurement[];
}

/** How much one image, on its own, is like a set of examples. */
export class Likeness {
  readonly #centre: Float32Array;
  readonly #alike: number;

  constructor(
    private readonly examples: Float32Array[],
    private readonly counters: Float32Array[],
  ) {
    const total = examples.reduce((sum, next) => addScaled(sum, next, 1), new Float32Array(examples[0]?.length ?? 0));
    // Each example is scored as a stranger would be: against the others only.
    const scores = examples.map((one) => dot(one, normalise(addScaled(total.slice(), one, -1))));
    this.#alike = examples.length > 1 ? scores.reduce((a, b) => a + b) / scores.length : TYPICAL_LIKENESS;
    this.#centre = normalise(total);
  }

  static of({ examples, counterExamples }: Examples): Likeness {
    return new Likeness(examples.map(featuresOf), counterExamples.map(featuresOf));
  }

  /** The image's cosine to the examples' mean, and that of a typical example. */
  evidence(features: Float32Array): number[] {
    return [dot(features, this.#centre), this.#alike];
  }

  score(features: Float32Array): number {
    return this.vetoed(calibrated(calibration.examples, this.evidence(features)), features);
  }

  /** Holds a score under 0.5 if a counter-example is nearer to the image than any example is. */
  vetoed(score: number, features: Float32Array): number {
    if (this.counters.length === 0 || score < 0.1) return score;
    const nearest = (set: Float32Array[]): number => Math.max(...set.map((one) => dot(one, features)));
    return Math.min(score, sigmoid(SHARPNESS * (nearest(this.examples) - nearest(this.counters))));
  }
}
