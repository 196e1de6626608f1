import { readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import * as tf from '@tensorflow/tfjs';
import fc from 'fast-check';
import ort from 'onnxruntime-node';
import { UsageError } from 'render-crawl';
import { expect, onTestFinished, test, vi } from 'vitest';
import { defaultModel } from '../../dist/vision/default-model.js';
import { pixelsOf } from '../../dist/vision/image-input.js';
import { exactWholeNumbers } from '../../dist/vision/model/overflow.js';
import { inspectOnnx } from '../../dist/vision/onnx/inspect.js';
import { importTflite, tfliteToOnnx } from '../../dist/vision/tflite/import.js';
import { needsShared, shared, tempDir } from '../support/harness.js';
import { TfliteBuilder } from '../support/tflite.js';
import { asset, colourModel } from '../support/vision.js';

async function runner(onnx) {
  const session = await ort.InferenceSession.create(onnx, { intraOpNumThreads: 1 });
  return async (type, data, shape) => {
    const result = await session.run({ image: new ort.Tensor(type, data, shape) });
    return [...result[session.outputNames[0]].data];
  };
}
const gap = (a, b) => Math.max(...a.map((value, at) => Math.abs(value - b[at])));

test('the default model gives the reference scores, and int8 nearly so', async (context) => {
  needsShared(context);
  const file = asset(defaultModel.file);
  const models = [readFileSync(shared('models', 'mobilenet-v2.onnx')), tfliteToOnnx(file, 'float')];
  const whole = [await exactWholeNumbers(), 'uint8' as const].map((precision) => tfliteToOnnx(file, precision));
  const runs = await Promise.all([...models, ...whole].map(runner));
  for (const photo of ['dog-beagle.jpg', 'pizza.jpg', 'city.jpg']) {
    const pixels = await pixelsOf(asset(photo), { width: 224, height: 224 }, 'cover');
    const [reference, float, int8, uint8] = await Promise.all(
      runs.map((run) => run('uint8', pixels, [1, 224, 224, 3])),
    );
    expect(float).toHaveLength(1001);
    expect(gap(reference, float)).toBeLessThan(1e-4);
    expect(gap(reference, int8)).toBeGreaterThan(0);
    expect(gap(reference, int8)).toBeLessThan(0.2);
    expect(gap(reference, uint8)).toBeLessThan(0.2);
  }
});

/** A float model with every operator, and what TensorFlow.js makes of the same steps. */
function everyOperator() {
  const model = new TfliteBuilder([1, 9, 12, 3]);
  let seed = 0;
  const random = (shape) => tf.randomUniform(shape, -1, 1, 'float32', ++seed);
  const constant = (value) => ({ value, index: model.tensor(value.shape, value.dataSync()) });
  const weights = (...shape) => constant(random(shape));
  const ints = (values) => constant(tf.tensor(values, undefined, 'int32'));
  const step = (code, inputs, value, options?) => {
    const indices = inputs.map(({ index }) => index);
    return { value, index: model.operator(code, indices, value.shape, options) };
  };
  const input = { value: random([1, 9, 12, 3]), index: 0 };
  const shift = weights(3);
  let x = step(41, [input, shift], input.value.sub(shift.value));
  const margins = [
    [0, 0],
    [0, 1],
    [2, 1],
    [0, 0],
  ];
  x = step(34, [x, ints(margins)], x.value.pad(margins));
  const [filter, bias] = [weights(4, 3, 2, 3), weights(4)];
  const convolved = x.value.conv2d(filter.value.transpose([1, 2, 3, 0]), [2, 1], 'same');
  x = step(3, [x, filter, bias], convolved.add(bias.value).relu6(), [0, 1, 2, 3]);
  const depth = weights(1, 3, 3, 8);
  const spread = x.value.depthwiseConv2d(depth.value.reshape([3, 3, 4, 2]), 1, 'same', 'NHWC', 2);
  x = step(4, [x, depth], spread, [0, 1, 1, 2, 0, 2, 2]);
  x = step(117, [x], x.value.mul(x.value.add(3).relu6()).div(6));
  const mean = step(40, [x, ints([1, 2])], x.value.mean([1, 2], true));
  const gate = step(14, [mean], mean.value.sigmoid());
  x = step(18, [x, gate], x.value.mul(gate.value));
  const most = step(17, [x], x.value.maxPool(2, 2, 'same'), [0, 2, 2, 2, 2, 0]);
  const average = step(1, [x], x.value.avgPool(2, 2, 'same'), [0, 2, 2, 2, 2, 1]);
  x = step(2, [most, average], tf.concat([most.value, average.value.relu()], 3), [-1, 0]);
  const half = { index: model.tensor([1], Uint16Array.of(0xbe00)) };
  x = step(0, [x, step(6, [half], tf.tensor([-1.5]))], x.value.add(-1.5));
  x = step(21, [x], x.value.relu6());
  x = step(22, [x], x.value.reshape([1, -1]));
  const dense = constant(random([5, x.value.size]).mul(0.02));
  x = step(9, [x, dense], x.value.matMul(dense.value, false, true));
  const two = new Int32Array(Float32Array.of(2).buffer)[0];
  x = step(25, [x], x.value.mul(2).softmax(), [two]);
  return { file: model.build(), input: input.value, expected: [...x.value.dataSync()] };
}
tf.env().set('PROD', true);
await tf.setBackend('cpu');
const sample = everyOperator();

test('each operator gives what TensorFlow.js gives', async () => {
  const run = await runner(tfliteToOnnx(sample.file, 'float'));
  expect(Math.max(...sample.expected) - Math.min(...sample.expected)).toBeGreaterThan(0.05);
  expect(gap(sample.expected, await run('float32', sample.input.dataSync(), sample.input.shape))).toBeLessThan(1e-5);
});

test('a dense layer that keeps its dimensions gates each channel, not each column', async () => {
  const model = new TfliteBuilder([1, 3, 3, 3]);
  const [input, weights] = [
    [1, 3, 3, 3],
    [3, 3],
  ].map((shape) => tf.randomUniform(shape, -1, 1, 'float32', 1));
  const mean = model.operator(40, [0, model.tensor([2], Int32Array.of(1, 2))], [1, 1, 1, 3]);
  const gate = model.operator(9, [mean, model.tensor([3, 3], weights.dataSync())], [1, 1, 1, 3]);
  model.operator(22, [model.operator(18, [0, gate], input.shape)], [1, 27]);
  const expected = input.mul(input.mean([1, 2]).matMul(weights, false, true)).dataSync();
  const run = await runner(tfliteToOnnx(model.build(), 'float'));
  expect(gap([...expected], await run('float32', input.dataSync(), input.shape))).toBeLessThan(1e-5);
});

test('an operator that is not supported is named, with a way out', () => {
  const model = new TfliteBuilder([1, 8, 8, 3]);
  model.operator(23, [0], [1, 16, 16, 3]);
  expect(() => tfliteToOnnx(model.build(), 'float')).toThrow(/operator 23.*Conv2D.*Convert it to ONNX/);
});

test('the translation is cached, and a damaged copy is made again', async () => {
  const cache = tempDir();
  vi.stubEnv('XDG_CACHE_HOME', cache);
  onTestFinished(() => void vi.unstubAllEnvs());
  const first = await importTflite(sample.file, 'float');
  const folder = join(cache, 'render-crawl', 'models');
  const path = join(folder, readdirSync(folder)[0]);
  const { ino, size } = statSync(path);
  expect((await importTflite(sample.file, 'float')).equals(first)).toBe(true);
  expect(statSync(path).ino).toBe(ino);
  writeFileSync(path, readFileSync(path).subarray(0, 500));
  expect((await importTflite(sample.file, 'float')).equals(first)).toBe(true);
  expect(statSync(path).size).toBe(size);
});

/** Damages `file` in seeded ways. `read` must return or throw an error of ours, and is seen to do both. */
function fuzz(file, read, numRuns, place = fc.nat(file.length - 1)) {
  const outcomes = new Set();
  const edits = fc.array(fc.tuple(place, fc.nat(255)), { minLength: 1, maxLength: 8 });
  const property = fc.property(edits, fc.option(fc.nat(file.length), { freq: 2, nil: undefined }), (changes, cut) => {
    const bytes = Buffer.from(file.subarray(0, changes.length > 6 ? cut : undefined));
    for (const [at, byte] of changes) bytes[at] = byte;
    try {
      read(bytes);
      outcomes.add('read');
    } catch (error) {
      if (!(error instanceof UsageError)) throw error;
      outcomes.add('refused');
    }
  });
  fc.assert(property, { seed: 1, numRuns: numRuns * Number(process.env.FUZZ_SCALE ?? 1) });
  expect(outcomes).toEqual(new Set(['read', 'refused']));
}

test('a damaged float TFLite file gives an error of ours', () => {
  fuzz(sample.file, (bytes) => tfliteToOnnx(bytes, 'float'), 600, fc.integer({ min: 2000, max: 7000 }));
});

test('a damaged quantised TFLite file gives an error of ours', (context) => {
  needsShared(context);
  const file = readFileSync(shared('models', 'mobilenet_v2_1.0_224_quant.tflite'));
  fuzz(
    file,
    (bytes) => tfliteToOnnx(bytes, 'int8'),
    25,
    fc.oneof(
      fc.nat(4000),
      fc.nat(60_000).map((at) => file.length - 1 - at),
    ),
  );
});

test('a damaged ONNX file gives an error of ours', () => {
  fuzz(colourModel({ gain: 2 }), inspectOnnx, 2000);
});
