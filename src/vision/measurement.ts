import type { Prediction } from './model/backend.js';
import type { Box } from './model/yolox.js';
import { normalise } from './vectors.js';

export type { Box };

export interface Detection {
  /** One of COCO's 80 classes. */
  label: string;
  score: number;
  /** In fractions of the upright image. */
  box: Box;
}

/** What the models found in one image, as JSON. A part is absent until a rule has needed it. */
export interface Measurement {
  /** Stands for the classifier that gave `scores` and `embedding`, and for how it was run. */
  model?: string;
  /** In base64, two bytes for each class, low byte first: -2048 times the logarithm of its probability. */
  scores?: string;
  /** In base64, a signed byte for each number: its square root, scaled so that the largest is 127. */
  embedding?: string;
  /** Weak ones too, the best first. Empty if the detector found nothing. */
  detections?: Detection[];
  /** The probability that the image is explicit. */
  explicit?: number;
  /** What OCR read. */
  text?: string;
}

const STEPS = 2048;

/** Every verdict is reached from the packed numbers, so one from a stored measurement equals the first. */
export function pack({ scores, embedding }: Prediction): Pick<Measurement, 'scores' | 'embedding'> {
  const logs = Buffer.allocUnsafe(2 * scores.length);
  for (let at = 0; at < scores.length; at++) {
    const steps = Math.round(-STEPS * Math.log(scores[at] as number));
    logs.writeUInt16LE(steps < 0xffff ? Math.max(0, steps) : 0xffff, 2 * at);
  }
  if (!embedding) return { scores: logs.toString('base64') };
  let largest = 0;
  for (let at = 0; at < embedding.length; at++) largest = Math.max(largest, Math.abs(embedding[at] as number));
  const roots = Buffer.allocUnsafe(embedding.length);
  for (let at = 0; at < embedding.length; at++) {
    const value = embedding[at] as number;
    roots[at] = Math.sign(value) * Math.round(127 * Math.sqrt(Math.abs(value) / largest));
  }
  return { scores: logs.toString('base64'), embedding: roots.toString('base64') };
}

/** The probability of each class. */
export function unpackScores(packed: string): Float32Array {
  const logs = Buffer.from(packed, 'base64');
  const scores = new Float32Array(logs.length >> 1);
  for (let at = 0; at < scores.length; at++) scores[at] = Math.exp(-logs.readUInt16LE(2 * at) / STEPS);
  return scores;
}

/** The embedding's signed square roots, at no set scale. */
export function unpackRoots(packed: string): Int8Array {
  const bytes = Buffer.from(packed, 'base64');
  return new Int8Array(bytes.buffer, bytes.byteOffset, bytes.length);
}

/** The embedding at unit length, so that the dot product of two is their cosine. */
export function embeddingOf({ embedding }: Measurement): Float32Array | undefined {
  if (!embedding) return undefined;
  const values = new Float32Array(unpackRoots(embedding));
  for (let at = 0; at < values.length; at++) values[at] = (values[at] as number) * Math.abs(values[at] as number);
  return normalise(values);
}
