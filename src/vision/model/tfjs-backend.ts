import { readFile } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import util from 'node:util';
import type * as Converter from '@tensorflow/tfjs-converter';
import type * as Core from '@tensorflow/tfjs-core';
import type * as Layers from '@tensorflow/tfjs-layers';
import { UsageError } from '../../core/errors.js';
import { importPeer, peerRequire } from '../../dependencies/peers.js';
import { type Backend, type ModelSpec, TFJS_PACKAGES } from './backend.js';
import { type GraphNode, type InputFacts, leadingGain } from './input.js';

type Tf = typeof Core & Pick<typeof Converter, 'loadGraphModel'> & Pick<typeof Layers, 'loadLayersModel' | 'model'>;
interface Network {
  input: InputFacts;
  /** The scores, then the embedding where the model has one and it is wanted. */
  predict(input: Core.Tensor): Core.Tensor[];
}

/** tfjs-node where it is installed and its native library loads; else the wasm back end. */
async function loadRuntime(threads: number): Promise<Tf> {
  // TensorFlow would otherwise start a thread for every core, in each of the model's processes.
  process.env.TF_NUM_INTRAOP_THREADS ??= String(threads);
  // tfjs-node 4.22 calls this, which Node 23 removed.
  (util as { isNullOrUndefined?: unknown }).isNullOrUndefined ??= (value: unknown): boolean =>
    value === null || value === undefined;
  try {
    const native: Tf = peerRequire('@tensorflow/tfjs-node')('@tensorflow/tfjs-node');
    if (await native.setBackend('tensorflow')) return native;
  } catch {
    // Absent, or installed without its library: wasm gives the same scores.
  }
  const tf = await importPeer('it', TFJS_PACKAGES, (require): Tf => {
    require('@tensorflow/tfjs-backend-wasm');
    const parts = ['core', 'converter', 'layers'].map((part) => require(`@tensorflow/tfjs-${part}`));
    return Object.assign({}, ...parts);
  });
  // A back end that cannot start is answered with false, not with an error.
  if (!(await tf.setBackend('wasm'))) throw new UsageError("TensorFlow.js's wasm back end did not start");
  return tf;
}

type Files = { json: Core.io.ModelJSON; shards: Buffer[] };
const shardNames = (json: Core.io.ModelJSON): string[] => json.weightsManifest.flatMap(({ paths }) => paths);

async function readFolder(path: string): Promise<Files> {
  const json = JSON.parse((await readFile(path, 'utf8')).trim());
  return { json, shards: await Promise.all(shardNames(json).map((name) => readFile(join(dirname(path), name)))) };
}

async function readNsfw(): Promise<Files> {
  // Not `require`: the CommonJS build copies its weights character by character, which takes seconds. But only
  // `require` can look beside the spider.
  const { MobileNetV2MidModel: model } = await import('nsfwjs/models/mobilenet_v2_mid').catch(() =>
    peerRequire('nsfwjs')('nsfwjs/models/mobilenet_v2_mid'),
  );
  const bundles: (() => Promise<{ default: string }>)[] = model.weightBundles;
  const shards = bundles.map(async (load) => Buffer.from((await load()).default, 'base64'));
  return { json: (await model.modelJson()).default, shards: await Promise.all(shards) };
}

/** Runs a TensorFlow.js graph or layers model. Its calls block, so this belongs in a process of its own. */
export async function openTfjs(spec: ModelSpec): Promise<Backend> {
  const { json, shards } = await (spec.kind === 'nsfw' ? readNsfw() : readFolder(spec.path));
  const tf = await loadRuntime(spec.threads);
  const artifacts = await tf.io.getModelArtifactsForJSON(json, async (manifest) => [
    tf.io.getWeightSpecs(manifest),
    new Uint8Array(Buffer.concat(shards)).buffer,
  ]);
  const source = { load: async () => artifacts };
  const topology = json.modelTopology as { node?: { name: string; op: string; input?: string[] }[] };
  const nodes = topology.node?.map(({ name, op, input = [] }) => ({ op, inputs: input, output: name }));
  const network = nodes
    ? graphNetwork(await tf.loadGraphModel(source), nodes, spec)
    : layersNetwork(tf, await tf.loadLayersModel(source), spec);
  return {
    input: network.input,
    tfjsBackend: tf.getBackend(),
    async run(data, shape) {
      const [scores, embedding] = tf.tidy(() => {
        const input = tf.tensor(data, shape, data instanceof Float32Array ? 'float32' : 'int32');
        return network.predict(input).map((output) => new Float32Array(output.dataSync()));
      });
      return { scores: scores as Float32Array, embedding };
    },
  };
}

function graphNetwork(model: Converter.GraphModel, nodes: GraphNode[], { output, embed }: ModelSpec): Network {
  const [input] = model.inputs;
  if (!input || model.inputs.length > 1) throw new UsageError('a classifier has one input: the image');
  // The nodes come in no set order, so the last layer with weights is found by walking back from the scores.
  const scores = output ?? (model.outputNodes[0] as string);
  const nodeOf = (name = ''): GraphNode | undefined => nodes.find((node) => node.output === name.replace(/:\d+$/, ''));
  let last = nodeOf(scores);
  for (let step = 0; last && !/MatMul|Conv2D/.test(last.op) && step < 32; step++) last = nodeOf(last.inputs[0]);
  const wanted = embed && last?.inputs[0] ? [scores, last.inputs[0]] : [scores];
  const gain = leadingGain(input.name, nodes, (name) => model.weights[name]?.[0]?.dataSync()[0]);
  return {
    input: { type: input.dtype ?? 'float32', shape: input.shape ?? [], gain },
    predict: (tensor) => [model.execute(tensor, wanted)].flat(),
  };
}

function layersNetwork(tf: Tf, model: Layers.LayersModel, { output, embed }: ModelSpec): Network {
  type Layer = Layers.LayersModel['layers'][number];
  const leaves = (layer: Layer): Layer[] => (layer as Layers.LayersModel).layers?.flatMap(leaves) ?? [layer];
  const first = leaves(model).find((layer) => layer.getClassName() !== 'InputLayer');
  const gain = first?.getClassName() === 'Rescaling' ? Number(first.getConfig().scale) : undefined;
  // Teachable Machine nests two models, a body and a head; then the embedding is what the head takes in.
  const head = model.layers.findLast((layer) => layer.weights.length > 0);
  const features = embed ? [head?.getInputAt(head.inboundNodes.length - 1) ?? []].flat().slice(0, 1) : [];
  const scores = model.outputs[output ? model.outputNames.indexOf(output) : 0];
  if (!scores) throw new UsageError(`it has no output '${output}'. Its outputs are: ${model.outputNames.join(', ')}`);
  const tapped = tf.model({ inputs: model.inputs, outputs: [scores, ...features] });
  return {
    input: { type: 'float32', shape: model.inputs[0]?.shape.map((dim) => dim ?? -1) ?? [], gain },
    predict: (tensor) => [tapped.predict(tensor)].flat(),
  };
}
