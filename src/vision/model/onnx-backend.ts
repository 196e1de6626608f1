import { readFile } from 'node:fs/promises';
import { dirname } from 'node:path';
import { UsageError } from '../../core/errors.js';
import { inlineWeights } from '../onnx/external.js';
import { inspectOnnx, MAX_OPSET } from '../onnx/inspect.js';
import { importTflite } from '../tflite/import.js';
import { isTflite } from '../tflite/read.js';
import type { Backend, ModelSpec } from './backend.js';
import { ort } from './ort.js';
import { exactWholeNumbers } from './overflow.js';

function usableProviders(wanted: string[]): string[] {
  const present = ort.listSupportedBackends().map(({ name }) => name);
  const usable = wanted.filter((name) => present.includes(name));
  if (usable.length > 0) return usable;
  throw new UsageError(
    `this build of onnxruntime-node has no provider ${wanted.join(' or ')}, only ${present.join(', ')}. ` +
      "Install a build that has it, or end model.providers with 'cpu'",
  );
}

/** Runs an ONNX or TFLite file on ONNX Runtime. Its calls block, so this belongs in a process of its own. */
export async function openOnnx(spec: ModelSpec): Promise<Backend> {
  const file = await readFile(spec.path);
  if (spec.precision === 'int8' && !isTflite(file)) throw new UsageError("precision 'int8' is for TFLite files only");
  const onnx = isTflite(file)
    ? await importTflite(file, spec.precision === 'int8' ? await exactWholeNumbers() : 'float')
    : await inlineWeights(file, dirname(spec.path));
  const model = inspectOnnx(onnx, spec.embed ?? false);
  const scores = spec.output ?? (model.outputs[0] as string);
  if (!model.outputs.includes(scores)) {
    throw new UsageError(`it has no output '${scores}'. Its outputs are: ${model.outputs.join(', ')}`);
  }
  const providers = usableProviders(spec.providers ?? ['cpu']);
  const session = await ort.InferenceSession.create(model.bytes, {
    executionProviders: providers,
    intraOpNumThreads: spec.threads,
    interOpNumThreads: 1,
    graphOptimizationLevel: 'all',
    logSeverityLevel: 3,
  }).catch((cause) => {
    if (model.opset <= MAX_OPSET) throw cause;
    throw new UsageError(
      `it uses operator set ${model.opset}, and the newest that ONNX Runtime 1.17 has is ${MAX_OPSET}. Export it ` +
        `again for that one: opset_version=${MAX_OPSET} in torch.onnx.export, or --opset 18 with tf2onnx`,
      { cause },
    );
  });
  const { input, embedding } = model;
  return {
    input,
    provider: providers[0],
    async run(data, shape) {
      // All outputs are fetched: asked for some, version 1.17 returns them under the wrong names.
      const result = await session.run({ [input.name]: new ort.Tensor(input.type, data, shape) });
      const floats = (name: string): Float32Array => {
        const tensor = result[name];
        if (tensor?.data instanceof Float32Array) return tensor.data;
        if (tensor?.type === 'uint8') return Float32Array.from(tensor.data as Uint8Array, (byte) => byte / 255);
        throw new UsageError(`its output '${name}' is not float32. Name the one with the scores in model.output`);
      };
      const features = embedding && result[embedding]?.data;
      return { scores: floats(scores), embedding: features instanceof Float32Array ? features : undefined };
    },
  };
}
