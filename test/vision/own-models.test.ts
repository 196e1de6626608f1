import { subscribe, unsubscribe } from 'node:diagnostics_channel';
import { mkdirSync, truncateSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import * as tf from '@tensorflow/tfjs';
import sharp from 'sharp';
import { expect, onTestFinished, test, vi } from 'vitest';
import { MAX_MODEL_BYTES } from '../../dist/vision/model/locate.js';
import { ModelPool } from '../../dist/vision/model/pool.js';
import { Graph } from '../../dist/vision/onnx/graph.js';
import { bytesField, intField, Message } from '../../dist/vision/onnx/protobuf.js';
import { needsShared, shared, tempDir } from '../support/harness.js';
import { asset, colourModel, judgeWith } from '../support/vision.js';

const colours = ['red', 'green', 'blue'];
const plain = (r, g, b) => sharp({ create: { width: 50, height: 40, channels: 3, background: { r, g, b } } });
/** The score of green when its logit is `lead` above the two others. */
const softmax = (lead) => 1 / (1 + 2 * Math.exp(-lead));

function folderWith(files) {
  const folder = join(tempDir(), 'mon modèle');
  mkdirSync(folder);
  for (const [name, content] of Object.entries(files)) writeFileSync(join(folder, name), content);
  return folder;
}

test.for([
  ['channels first, 0..1', {}, { scale: '0..1' }, 2],
  ['channels last, -1..1', { shape: ['N', 16, 24, 3] }, { scale: '-1..1' }, 4],
  [
    'an open size, mean and std',
    { shape: ['N', 3, 'H', 'W'] },
    { size: 20, scale: { mean: [0, 0, 0], std: [1, 2, 1] } },
    1,
  ],
  ['scaling of its own', { gain: 1 / 255 }, {}, 2],
])('an ONNX model with %s gets the input that it expects', async ([, build, options, lead]) => {
  const path = folderWith({ 'net.onnx': colourModel(build), 'Labels.txt': colours.join('\r\n') });
  const judge = await judgeWith({ labels: ['Green'], model: { path, activation: 'softmax', ...options } });
  expect((await judge.judge(plain(0, 51, 0))).score).toBeCloseTo(softmax(lead), 3);
  expect([judge.warnings, judge.model.name]).toEqual([[], 'net']);
});

test('a guessed range and a missing provider are warned of, and logits become probabilities', async () => {
  const path = folderWith({ 'net.onnx': colourModel() });
  const judge = await judgeWith({ labels: colours, model: { path, labels: colours, providers: ['absent', 'cpu'] } });
  expect(await judge.judge(plain(0, 0, 255))).toMatchObject({ label: 'blue', score: 1 });
  expect(judge.warnings.join()).toMatch(/'absent' is not available.*'imagenet' is assumed/);
});

test('an ONNX model from a newer exporter, with external weights, runs', async () => {
  const entry = bytesField(13, bytesField(1, 'location'), bytesField(2, 'net.onnx.data'));
  const external = bytesField(5, intField(1, 3), intField(2, 1), bytesField(8, 'bias'), entry, intField(14, 1));
  const add = bytesField(1, bytesField(1, 'logits'), bytesField(1, 'bias'), bytesField(2, 'sum'), bytesField(4, 'Add'));
  const more = bytesField(7, external, add, bytesField(12, bytesField(1, 'sum')));
  const graphs = new Message(Buffer.concat([colourModel(), more]));
  const file = Buffer.concat([intField(1, 10), bytesField(7, ...graphs.bytes(7)), bytesField(8, intField(2, 14))]);
  const path = folderWith({ 'net.onnx': file, 'net.onnx.data': Float32Array.of(0, 3, 0) });
  const judge = await judgeWith({ labels: ['green'], model: { path, labels: colours, scale: '0..1', output: 'sum' } });
  expect((await judge.judge(plain(0, 0, 0))).score).toBeCloseTo(softmax(3), 3);
});

test('an ONNX model with a newer operator set runs, or says how to export it', async () => {
  const open = (opset) => {
    const graph = bytesField(7, ...new Message(colourModel()).bytes(7));
    const path = folderWith({ 'net.onnx': Buffer.concat([intField(1, 10), graph, bytesField(8, intField(2, opset))]) });
    return judgeWith({ labels: ['green'], model: { path, labels: colours, scale: '0..1' } });
  };
  expect((await (await open(22)).judge(plain(0, 51, 0))).score).toBeCloseTo(softmax(2), 3);
  await expect(open(23)).rejects.toThrow(/: it uses operator set 23.* Export it again.*opset_version=20/);
});

test('a model that works in half precision runs, though it has no embedding to give', async () => {
  const graph = new Graph();
  const means = graph.node('Flatten', [
    graph.node('GlobalAveragePool', [graph.input('pixels', 'float32', [1, 3, 8, 8])]),
  ]);
  const weights = graph.constant(Float32Array.of(10, 0, 0, 0, 10, 0, 0, 0, 10), [3, 3]);
  const halves = [means, weights].map((value) => graph.node('Cast', [value], { to: 10 }));
  const path = folderWith({
    'net.onnx': graph.encode(graph.node('Cast', [graph.node('Gemm', halves)], { to: 1 }, 'logits')),
  });
  const judge = await judgeWith({ labels: ['green'], model: { path, labels: colours, scale: '0..1' } });
  expect((await judge.judge(plain(0, 51, 0))).score).toBeCloseTo(softmax(2), 2);
});

test('a Teachable Machine export runs with its own labels and range, and can be taught', async () => {
  tf.env().set('PROD', true);
  await tf.setBackend('cpu');
  const body = tf.sequential({ layers: [tf.layers.globalAveragePooling2d({ inputShape: [24, 24, 3] })] });
  const dense = { inputShape: [3], units: 3, useBias: false, activation: 'softmax', weights: [tf.eye(3).mul(5)] };
  const model = tf.sequential({ layers: [body, tf.sequential({ layers: [tf.layers.dense(dense)] })] });
  const { modelTopology, weightSpecs, weightData } = await model.save({ save: async (artifacts) => artifacts });
  const folder = folderWith({
    'model.json': JSON.stringify({
      modelTopology,
      weightsManifest: [{ paths: ['weights.bin'], weights: weightSpecs }],
    }),
    'weights.bin': Buffer.from(weightData),
    'metadata.json': JSON.stringify({ tmVersion: '2.4.7', labels: colours, imageSize: 24 }),
    'yellow.png': await plain(250, 240, 0).png().toBuffer(),
  });
  const judge = await judgeWith({
    labels: ['green'],
    like: { yellow: folder },
    minScore: { yellow: 0.9 },
    model: folder,
  });
  expect((await judge.judge(plain(0, 51, 0))).score).toBeCloseTo(softmax(2), 3);
  expect((await judge.judge(plain(200, 210, 10))).label).toBe('yellow');
  expect(judge.warnings).toEqual([expect.stringContaining('only 1')]);
});

test('a TensorFlow.js graph model and the TFLite file that it came from agree', async (context) => {
  needsShared(context);
  const scores = [];
  for (const name of ['mobilenet-v2-tfjs', 'mobilenet_v2_1.0_224_quant.tflite']) {
    const judge = await judgeWith({ labels: ['beagle'], model: shared('models', name) });
    scores.push((await judge.judge(asset('dog-beagle.jpg'))).score);
    expect(judge.warnings).toEqual([]);
  }
  expect(scores[0]).toBeGreaterThan(0.5);
  expect(scores[0]).toBeCloseTo(scores[1], 2);
});

const tfjs = (paths) => JSON.stringify({ modelTopology: {}, weightsManifest: [{ paths }] });
test.for([
  [{}, {}, /has no model.json, ONNX file or TFLite file/],
  [{ 'a.onnx': 'version https://git-lfs' }, {}, /Cannot use the model .*not an ONNX file/],
  [{ 'a.onnx': colourModel() }, {}, /3 classes and no names.*labels.txt/],
  [{ 'a.onnx': colourModel(), 'labels.txt': 'red\nblue' }, {}, /has 3 classes, but .*labels.txt lists 2/],
  [{ 'a.onnx': colourModel() }, { labels: ['rde', 'b', 'c'] }, /no class 'red'. Did you mean 'rde'/],
  [{ 'a.onnx': colourModel() }, { providers: ['absent'] }, /no provider absent, only cpu/],
  [{ 'model.json': tfjs(['gone.bin']) }, {}, /there is no file .*gone.bin/],
  [{ 'model.json': tfjs(['../weights.bin']) }, {}, /outside its folder/],
])('a model that cannot be used is refused with the cause (%#)', async ([files, options, message]) => {
  const opening = judgeWith({ labels: ['red'], model: { path: folderWith(files), ...options } });
  await expect(opening).rejects.toMatchObject({ name: 'UsageError', message: expect.stringMatching(message) });
});

test('a file past the size limit is refused', async () => {
  const path = join(folderWith({ 'huge.onnx': '' }), 'huge.onnx');
  truncateSync(path, MAX_MODEL_BYTES + 1);
  await expect(judgeWith({ model: dirname(path) })).rejects.toThrow(/1025 MiB, and the limit is 1024 MiB/);
});

test('no picture is lost when the process that runs the model dies', async () => {
  const path = join(folderWith({ 'net.onnx': colourModel() }), 'net.onnx');
  const children = [];
  const onChild = ({ process }) => children.push(process);
  subscribe('child_process', onChild);
  onTestFinished(() => void unsubscribe('child_process', onChild));
  const pool = new ModelPool('net', { kind: 'file', path, scale: '0..1', threads: 1, embed: false }, 1);
  onTestFinished(() => pool.close());
  await pool.open();
  // The pool hears of the death only after it has sent the first images.
  children[0].kill('SIGKILL');
  const pictures = [0, 1, 2, 0, 1, 2].map((hot) =>
    new Uint8Array(32 * 32 * 3).map((_, at) => (at % 3 === hot ? 255 : 0)),
  );
  const results = await Promise.all(pictures.map((pixels) => pool.predict(pixels)));
  expect(results.map(({ scores }) => scores.findIndex((score) => score > 0.9))).toEqual([0, 1, 2, 0, 1, 2]);
  expect(children).toHaveLength(2);
  await pool.close();
  await expect(pool.predict(pictures[0])).rejects.toMatchObject({ name: 'FatalError' });
});

test('without the TensorFlow.js packages, a model that needs them and safe each give the command to run', async () => {
  const folder = folderWith({
    'model.json': JSON.stringify({ modelTopology: {}, weightsManifest: [] }),
    'hide.cjs': `const Module = require('node:module');
      const resolve = Module._resolveFilename;
      Module._resolveFilename = (name, ...rest) => resolve(name.replace('@tensorflow/', '@absent/'), ...rest);`,
  });
  vi.stubEnv('NODE_OPTIONS', `--require ${JSON.stringify(join(folder, 'hide.cjs'))}`);
  onTestFinished(() => void vi.unstubAllEnvs());
  for (const options of [{ model: folder }, { safe: true }]) {
    await expect(judgeWith(options)).rejects.toThrow(
      /not installed\. Run: npm install (@tensorflow\/tfjs-\S+\w ?){4}$/,
    );
  }
});
