export function dot(a: Float32Array, b: Float32Array): number {
  let [sum0, sum1, sum2, sum3, at] = [0, 0, 0, 0, 0];
  // Four sums that do not wait for each other take half the time of one.
  for (; at + 3 < a.length; at += 4) {
    sum0 += (a[at] as number) * (b[at] as number);
    sum1 += (a[at + 1] as number) * (b[at + 1] as number);
    sum2 += (a[at + 2] as number) * (b[at + 2] as number);
    sum3 += (a[at + 3] as number) * (b[at + 3] as number);
  }
  for (; at < a.length; at++) sum0 += (a[at] as number) * (b[at] as number);
  return sum0 + sum1 + sum2 + sum3;
}

/** Adds `factor` times `vector` to `sum`, in place. */
export function addScaled(sum: Float32Array, vector: Float32Array, factor: number): Float32Array {
  for (let at = 0; at < sum.length; at++) sum[at] = (sum[at] as number) + factor * (vector[at] as number);
  return sum;
}

/** Scales to unit length, in place. */
export function normalise(vector: Float32Array): Float32Array {
  const length = Math.sqrt(dot(vector, vector)) || 1;
  for (let at = 0; at < vector.length; at++) vector[at] = (vector[at] as number) / length;
  return vector;
}
