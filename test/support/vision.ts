import { readdirSync, readFileSync } from 'node:fs';
import { onTestFinished } from 'vitest';
import { openJudge } from '../../dist/vision/judge.js';
import { Graph } from '../../dist/vision/onnx/graph.js';
import { shared } from './harness.js';

export const asset = (file: string) => readFileSync(shared('assets', file));

/** A judge that is closed when the test ends, with the warnings that it gave. */
export async function judgeWith(options) {
  const warnings: string[] = [];
  const judge = await openJudge(options, { onWarning: (message) => void warnings.push(message) });
  onTestFinished(() => judge.close());
  return Object.assign(judge, { warnings });
}

/** The shared photos, each with its class and all the groups above it by the reference table. */
export function photos() {
  const classes = JSON.parse(readFileSync(shared('labels', 'imagenet.json'), 'utf8'));
  return readdirSync(shared('photos'))
    .sort()
    .map((file) => {
      const { wnid, ancestors } = classes.find((row) => file.startsWith(row.wnid));
      return { path: shared('photos', file), groups: [wnid, ...ancestors] };
    });
}

/** An ONNX model whose three logits are ten times an image's mean red, green and blue, times `gain`. */
export function colourModel({ shape = ['N', 3, 32, 32], gain = 0 } = {}) {
  const graph = new Graph();
  let value = graph.input('pixels', 'float32', shape);
  if (gain) value = graph.node('Mul', [value, graph.scalar(gain)]);
  if (shape[3] === 3) value = graph.node('Transpose', [value], { perm: [0, 3, 1, 2] });
  const means = graph.node('Flatten', [graph.node('GlobalAveragePool', [value])]);
  const weights = graph.constant(Float32Array.of(10, 0, 0, 0, 10, 0, 0, 0, 10), [3, 3]);
  return graph.encode(graph.node('Gemm', [means, weights], {}, 'logits'));
}
