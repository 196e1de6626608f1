import type { ModelOptions } from '../options.js';
import type { InputFacts } from './input.js';

/** The optional peers that run a TensorFlow.js model on wasm. */
export const TFJS_PACKAGES =
  '@tensorflow/tfjs-core @tensorflow/tfjs-converter @tensorflow/tfjs-layers @tensorflow/tfjs-backend-wasm';

/** All that a process needs to load a model. */
export interface ModelSpec extends Omit<ModelOptions, 'labels' | 'processes'> {
  /** `file` is ONNX or TFLite, told apart by its bytes. `nsfw` is the model in the nsfwjs package, `yolox` the detector. */
  kind: 'file' | 'tfjs' | 'nsfw' | 'yolox';
  path: string;
  threads: number;
  /** Whether each result should carry the embedding, where the model has one. */
  embed?: boolean;
}

export interface Prediction {
  scores: Float32Array;
  embedding?: Float32Array;
}

/** What a loaded model turned out to be. */
export interface ModelFacts {
  width: number;
  height: number;
  classes: number;
  embeds: boolean;
  /** The input range that was assumed, when neither the user nor the model said. */
  guessedScale?: string;
  /** ONNX Runtime's execution provider. */
  provider?: string;
  /** TensorFlow.js's back end: `tensorflow` or `wasm`. */
  tfjsBackend?: string;
}

/** A runtime with a model loaded. */
export interface Backend extends Pick<ModelFacts, 'provider' | 'tfjsBackend'> {
  input: InputFacts;
  run(data: Uint8Array | Int32Array | Float32Array, shape: number[]): Promise<Prediction>;
}
