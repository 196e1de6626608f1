import { countBits } from '../../vision/hash.js';
import { addScaled, dot } from '../../vision/vectors.js';

const WORDS = 8;
const BITS = 32 * WORDS;
const SHORTLIST = 24;

export interface Neighbour {
  index: number;
  cosine: number;
}

/**
 * Returns a search for the unit vectors that lie nearest to one, nearest first. Comparing 256-bit sketches picks a
 * shortlist, and only that is compared in full. A vector is made from its source each time, to save memory.
 */
export function neighbourSearch<Source>(
  sources: readonly (Source | undefined)[],
  toVector: (source: Source) => Float32Array,
): (index: number) => Neighbour[] {
  const vectorOf = (index: number): Float32Array => toVector(sources[index] as Source);
  const present = Int32Array.from(sources.flatMap((source, index) => (source ? index : [])));
  const folded = Array.from(present, (index) => fold(vectorOf(index)));
  const mean = folded.reduce((sum, vector) => addScaled(sum, vector, 1 / folded.length), new Float32Array(BITS));
  const sketches = new Int32Array(sources.length * WORDS);
  for (const [at, vector] of folded.entries()) {
    for (let bit = 0; bit < BITS; bit++) {
      const word = (present[at] as number) * WORDS + (bit >> 5);
      if ((vector[bit] as number) > (mean[bit] as number)) sketches[word] = (sketches[word] as number) | (1 << bit);
    }
  }

  return (own) => {
    if (!sources[own]) return [];
    const shortlist: { index: number; distance: number }[] = [];
    let farthest = BITS + 1;
    for (let at = 0; at < present.length; at++) {
      const index = present[at] as number;
      let distance = 0;
      for (let word = 0; word < WORDS; word++) {
        distance += countBits((sketches[own * WORDS + word] as number) ^ (sketches[index * WORDS + word] as number));
      }
      if (distance >= farthest || index === own) continue;
      shortlist.splice(shortlist.findLastIndex((other) => other.distance <= distance) + 1, 0, { index, distance });
      if (shortlist.length > SHORTLIST) farthest = shortlist.pop()?.distance ?? farthest;
    }
    const vector = vectorOf(own);
    return shortlist
      .map(({ index }) => ({ index, cosine: dot(vector, vectorOf(index)) }))
      .sort((a, b) => b.cosine - a.cosine);
  };
}

/** Adds the numbers up in `BITS` sums. Roots keep a few large ones from deciding every bit. */
function fold(vector: Float32Array): Float32Array {
  const sums = new Float32Array(BITS);
  for (let at = 0; at < vector.length; at++) {
    const value = vector[at] as number;
    const sign = Math.floor(at / BITS) % 2 ? -Math.sign(value) : Math.sign(value);
    sums[at % BITS] = (sums[at % BITS] as number) + sign * Math.sqrt(Math.abs(value));
  }
  return sums;
}
