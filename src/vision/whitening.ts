import { addScaled, dot, normalise } from './vectors.js';

const AXES = 16;
const ROUNDS = 4;
/** 1 would give every axis the same spread, and 0 would change nothing. */
const STRENGTH = 0.75;

/**
 * Partly whitens: it shrinks the few axes along which `sample` varies most, such as flower against shirt, so that what
 * tells a rose from a tulip counts for more. The function that it returns works in place.
 */
export function whitening(sample: Float32Array[]): (features: Float32Array) => Float32Array {
  const zero = (): Float32Array => new Float32Array(sample[0]?.length ?? 0);
  const mean = sample.reduce((sum, one) => addScaled(sum, one, 1 / sample.length), zero());
  const centred = sample.map((one) => addScaled(one.slice(), mean, -1));
  // Subspace iteration, from images spread over the sample. The last axis is only the measure for the others.
  let axes = Array.from(
    { length: AXES + 1 },
    (_, at) => centred[Math.floor((at * centred.length) / (AXES + 1))] ?? zero(),
  );
  let variances: number[] = [];
  for (let round = 0; round < ROUNDS; round++) {
    axes = axes.map((axis) => centred.reduce((sum, one) => addScaled(sum, one, dot(one, axis)), zero()));
    variances = axes.map((axis, at) => {
      for (const earlier of axes.slice(0, at)) addScaled(axis, earlier, -dot(axis, earlier));
      const length = Math.sqrt(dot(axis, axis));
      normalise(axis);
      return length;
    });
  }
  const least = Math.min(...variances);
  const changes = variances.map((variance) => (least / variance) ** (STRENGTH / 2) - 1);
  return (features) => {
    for (const [at, axis] of axes.entries()) addScaled(features, axis, (changes[at] as number) * dot(features, axis));
    return normalise(features);
  };
}
