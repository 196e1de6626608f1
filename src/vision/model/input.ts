import { UsageError } from '../../core/errors.js';
import type { ModelOptions } from '../options.js';

export interface InputFacts {
  type: string;
  /** An open dimension is below 1. */
  shape: number[];
  /** What the model itself multiplies its input by, if it does. */
  gain?: number;
}

export interface GraphNode {
  op: string;
  inputs: string[];
  output: string;
}

/** Follows the arithmetic with constants at the start of a graph, and gives the factor that it amounts to. */
export function leadingGain(
  input: string,
  nodes: GraphNode[],
  constant: (name: string) => number | undefined,
): number | undefined {
  let gain: number | undefined;
  let value = input;
  for (let step = 0; step < 16; step++) {
    const node = nodes.find(({ inputs }) => inputs.includes(value));
    if (!node) break;
    const operand = constant(node.inputs.find((name) => name !== value) ?? '');
    if (operand && node.op === 'Mul') gain = (gain ?? 1) * operand;
    else if (operand && /^(Real)?Div$/.test(node.op)) gain = (gain ?? 1) / operand;
    else if (!/^(Add|AddV2|Sub|Cast|Identity|Transpose)$/.test(node.op)) break;
    value = node.output;
  }
  return gain;
}

const scales = {
  '0..255': { mean: [0], std: [1 / 255] },
  '0..1': { mean: [0], std: [1] },
  '-1..1': { mean: [0.5], std: [0.5] },
  imagenet: { mean: [0.485, 0.456, 0.406], std: [0.229, 0.224, 0.225] },
};

export interface Feed {
  width: number;
  height: number;
  shape: number[];
  guessedScale?: string;
  /** Turns rows of RGB bytes into the model's input. */
  convert(pixels: Uint8Array): Uint8Array | Int32Array | Float32Array;
}

/** Works out how a model wants its image: size, order of dimensions and range. */
export function planFeed({ type, shape, gain }: InputFacts, { size, scale }: ModelOptions): Feed {
  const isChannels = (dim: number | undefined): boolean => dim === 3 || dim === 1;
  const dims = shape.slice(-3);
  // Hugging Face exports leave every dimension open, and have their channels first.
  const planar = !isChannels(dims[2]);
  const [channels = 0, ...sides] = planar ? dims : [dims[2], dims[0], dims[1]];
  const [height = 0, width = 0] = sides.map((side = 0) => (side > 0 ? side : (size ?? 224)));
  if (![3, 4].includes(shape.length) || (channels > 0 && !isChannels(channels)) || Math.max(width, height) > 2048) {
    throw new UsageError(`its input has the shape [${shape.join(', ')}], which is not an image of up to 2048 pixels`);
  }
  if (size && (size !== width || size !== height)) {
    throw new UsageError(`it takes ${width}x${height} images, so leave out model.size`);
  }
  const depth = channels === 1 ? 1 : 3;
  const evident = type !== 'float32' || (gain && Math.abs(gain) < 0.05) ? '0..255' : gain ? '0..1' : undefined;
  const guessedScale = scale || evident ? undefined : planar ? 'imagenet' : '-1..1';
  const chosen = (type === 'float32' && scale) || evident || guessedScale || '0..255';
  const { mean, std } = typeof chosen === 'string' ? scales[chosen] : chosen;
  const levels = [0, 1, 2].map((channel) => {
    const [centre = 0, spread = 1] = [mean[channel] ?? mean[0], std[channel] ?? std[0]];
    return Float32Array.from({ length: 256 }, (_, byte) => (byte / 255 - centre) / spread);
  });
  const area = width * height;
  return {
    width,
    height,
    guessedScale,
    shape: [...(shape.length === 4 ? [1] : []), ...(planar ? [depth, height, width] : [height, width, depth])],
    convert(rgb) {
      if (type === 'uint8' && !planar && depth === 3) return rgb;
      const pixels = depth === 3 ? rgb : toGrey(rgb);
      const data = new (type === 'uint8' ? Uint8Array : type === 'int32' ? Int32Array : Float32Array)(area * depth);
      for (let channel = 0; channel < depth; channel++) {
        const level = levels[channel] as Float32Array;
        for (let at = 0; at < area; at++) {
          const from = at * depth + channel;
          data[planar ? channel * area + at : from] = level[pixels[from] as number] as number;
        }
      }
      return data;
    },
  };
}

function toGrey(rgb: Uint8Array): Uint8Array {
  return Uint8Array.from({ length: rgb.length / 3 }, (_, at) => {
    const [red = 0, green = 0, blue = 0] = rgb.subarray(at * 3, at * 3 + 3);
    return Math.round(0.299 * red + 0.587 * green + 0.114 * blue);
  });
}
