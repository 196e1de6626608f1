import { readFileSync } from 'node:fs';
import { packagePath } from '../util/package.js';
import type { Detection } from './measurement.js';
import { MIN_DETECTION } from './model/yolox.js';

/** What `scripts/calibrate.mjs` fits: for each kind of evidence, a bias and then a weight for each of its numbers. */
export type Calibration = Record<'classifier' | 'both' | 'detector' | 'examples' | 'spreading', number[]>;

export const calibration: Calibration = JSON.parse(readFileSync(packagePath('models', 'calibration.json'), 'utf8'));

/** Where the classifier alone scores a label this high, the detector is not asked about it. */
export const SURE = 0.8;

const EDGE = 1e-4;

export const sigmoid = (value: number): number => 1 / (1 + Math.exp(-value));

export function logOdds(probability: number): number {
  const inside = Math.min(1 - EDGE, Math.max(EDGE, probability));
  return Math.log(inside / (1 - inside));
}

export function calibrated([bias = 0, ...weights]: number[], evidence: number[]): number {
  return sigmoid(weights.reduce((sum, weight, at) => sum + weight * (evidence[at] as number), bias));
}

export const sumOf = (scores: Float32Array, classes: number[]): number =>
  classes.reduce((sum, at) => sum + (scores[at] as number), 0);

/** The label's summed probability, how many classes share in that, and its best rival. */
export function classifierEvidence(scores: Float32Array, classes: number[]): number[] {
  const rivals = scores.slice();
  for (const at of classes) rivals[at] = 0;
  let rival = 0;
  for (let at = 0; at < rivals.length; at++) rival = Math.max(rival, rivals[at] as number);
  return [logOdds(sumOf(scores, classes)), Math.log(classes.length), logOdds(rival)];
}

/** The best box of the label, and the best of anything else. */
export function detectorEvidence(detections: Detection[], objects: string[]): number[] {
  return [true, false].map((own) =>
    logOdds(detections.find(({ label }) => objects.includes(label) === own)?.score ?? MIN_DETECTION),
  );
}
