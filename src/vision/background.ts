import { readFileSync } from 'node:fs';
import { packagePath } from '../util/package.js';
import { defaultModel } from './default-model.js';
import { type Measurement, unpackRoots } from './measurement.js';
import { addScaled, normalise } from './vectors.js';

let fixed: { images: Measurement[]; mean: Float32Array } | undefined;

const rootsOf = (embedding: string): Float32Array => normalise(new Float32Array(unpackRoots(embedding)));

/**
 * Stand-ins for the default model's embeddings of 500 images of all sorts, which `scripts/background.mjs` makes. They
 * say what is usual for an image, which a crawl cannot when most of it is one thing. Another model has none.
 */
export function backgroundOf({ model }: Measurement): typeof fixed {
  if (!model?.startsWith(defaultModel.sha256.slice(0, 12))) return undefined;
  if (fixed) return fixed;
  const embeddings: string[] = JSON.parse(readFileSync(packagePath('models', 'background.json'), 'utf8'));
  const all = embeddings.map(rootsOf);
  const mean = all.reduce((sum, one) => addScaled(sum, one, 1 / all.length), new Float32Array(all[0]?.length ?? 0));
  fixed = { images: embeddings.map((embedding) => ({ model, embedding })), mean };
  return fixed;
}

/**
 * A unit vector for an image. Square roots keep a few features from ruling, and centring makes the cosine of unrelated
 * images about zero.
 */
export function featuresOf(image: Measurement): Float32Array {
  const roots = rootsOf(image.embedding ?? '');
  const mean = backgroundOf(image)?.mean ?? roots.slice().fill(roots.reduce((a, b) => a + b, 0) / roots.length);
  return normalise(addScaled(roots, mean, -1));
}
