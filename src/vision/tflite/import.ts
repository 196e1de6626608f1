import { readFile } from 'node:fs/promises';
import { UsageError } from '../../core/errors.js';
import { cachePath } from '../../util/package.js';
import { writeWhole } from '../../util/write-whole.js';
import { checksum } from '../assets.js';
import { operators } from './operators.js';
import { damaged, readTflite } from './read.js';
import { gridOf, type Precision, TO_CHANNELS_FIRST, Translation } from './translation.js';

/** Part of each cached file's name. Raise it whenever the importer's output changes. */
const CACHE_VERSION = 2;

/** Translates a TFLite classifier to ONNX. A quantised one takes plain RGB bytes, whatever its own input type. */
export function tfliteToOnnx(bytes: Buffer, precision: Precision): Buffer {
  try {
    return translate(bytes, precision);
  } catch (error) {
    if (error instanceof RangeError) damaged('it is cut off, or a number in it is out of range');
    throw error;
  }
}

function translate(bytes: Buffer, precision: Precision): Buffer {
  const model = readTflite(bytes);
  const unknown = model.operators.find(({ code }) => !operators[code]);
  if (unknown) {
    const known = Object.values(operators).map(([name]) => name);
    throw new UsageError(
      `it uses TFLite operator ${unknown.code}, and only these can be imported: ${known.join(', ')}. ` +
        'Convert it to ONNX, for example with tf2onnx',
    );
  }
  const { input, output } = model;
  const grid = gridOf(input);
  if (input.shape.length !== 4 || (!grid && input.type !== 'float32')) {
    throw new UsageError('its input is not an image of floats or quantised bytes');
  }
  const to = new Translation(precision);
  const { graph } = to;
  const image = graph.input('image', grid ? 'uint8' : 'float32', ['N', ...input.shape.slice(1)]);
  const planes = graph.node('Transpose', [image], { perm: TO_CHANNELS_FIRST });
  const rounding = grid && [graph.scalar(grid.scale), graph.constant(Uint8Array.of(grid.zero), [])];
  to.alias(input, rounding ? graph.node('DequantizeLinear', [planes, ...rounding]) : planes);
  for (const operator of model.operators) operators[operator.code]?.[1](operator, to);
  return graph.encode(graph.node('Flatten', [to.value(output)], {}, 'scores'));
}

/** As `tfliteToOnnx`, through the user's cache. A cached copy ends with its own checksum, so a bad one is made again. */
export async function importTflite(bytes: Buffer, precision: Precision): Promise<Buffer> {
  const path = cachePath('models', `${checksum(bytes).slice(0, 32)}-${precision}.v${CACHE_VERSION}`);
  const cached = await readFile(path).catch(() => Buffer.alloc(0));
  if (cached.subarray(-64).toString() === checksum(cached.subarray(0, -64))) return cached.subarray(0, -64);
  const onnx = tfliteToOnnx(bytes, precision);
  // A cache that cannot be written only costs the translation next time.
  await writeWhole(path, Buffer.concat([onnx, Buffer.from(checksum(onnx))])).catch(() => {});
  return onnx;
}
