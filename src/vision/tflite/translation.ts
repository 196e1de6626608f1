import { UsageError } from '../../core/errors.js';
import { Graph } from '../onnx/graph.js';
import { damaged, realValues, storedValues, type Tensor, type Values, volume } from './read.js';

/** `uint8` is the same maths as `int8`, with the weights stored unsigned. */
export type Precision = 'float' | 'int8' | 'uint8';
export const TO_CHANNELS_FIRST = [0, 3, 1, 2];
export const TO_CHANNELS_LAST = [0, 2, 3, 1];

const MAX_WEIGHTS = 2 ** 28;
/** The bounds of each fused activation, by its code. */
const bounds: Record<number, [number, number]> = { 1: [0, Infinity], 2: [-1, 1], 3: [0, 6] };

/**
 * The ONNX graph so far, and which of its values stands for each TFLite tensor. Values are real numbers, and those of
 * four dimensions have their channels first, where TFLite has them last.
 */
export class Translation {
  readonly graph = new Graph();
  readonly #names = new Map<Tensor, string>();
  #weights = 0;

  constructor(private readonly precision: Precision) {}

  /** A computed tensor, or a constant shaped to broadcast against one of `rank` dimensions. */
  value(tensor: Tensor | undefined, rank = tensor?.shape.length): string {
    if (!tensor) damaged('an operator lacks an input');
    const name = this.#names.get(tensor);
    if (name && (rank !== 4 || tensor.shape.length === 4)) return name;
    if (name) return this.graph.node('Reshape', [name, this.graph.ints([1, -1, 1, 1])]);
    if (rank !== 4) return this.weights(tensor);
    const shape = [1, 1, 1, 1, ...tensor.shape].slice(-4);
    return this.weights({ ...tensor, shape, axis: tensor.axis + 4 - tensor.shape.length }, TO_CHANNELS_FIRST);
  }

  /** A constant, with its four dimensions put in `order` when that is given. */
  weights(tensor: Tensor | undefined, order?: number[]): string {
    if (!tensor || (order && tensor.shape.length !== 4)) damaged('an operator lacks its weights');
    this.#weights += volume(tensor.shape);
    if (this.#weights > MAX_WEIGHTS) throw new UsageError(`it has more than ${MAX_WEIGHTS} weights`);
    const { graph } = this;
    const whole = this.precision !== 'float' && tensor.scales.length > 0 && tensor.type?.includes('int');
    const stored = whole ? storedValues(tensor) : realValues(tensor);
    const shift = this.precision === 'uint8' && stored instanceof Int8Array ? 128 : 0;
    const values = shift ? new Uint8Array(stored.buffer).map((byte) => byte + shift) : stored;
    const shape = order?.map((axis) => tensor.shape[axis] as number) ?? tensor.shape;
    const name = graph.constant(order ? transposed(values, tensor.shape, order) : values, shape);
    if (!whole) return name;
    const zeros = values.slice(0, tensor.scales.length).map((_, channel) => (tensor.zeros[channel] ?? 0) + shift);
    const dims = tensor.scales.length > 1 ? [tensor.scales.length] : [];
    const inputs = [name, graph.constant(Float32Array.from(tensor.scales), dims), graph.constant(zeros, dims)];
    return graph.node('DequantizeLinear', inputs, { axis: order?.indexOf(tensor.axis) ?? tensor.axis });
  }

  /** Records `name` as the value of `tensor`, as it is. */
  alias(tensor: Tensor, name: string): void {
    this.#names.set(tensor, name);
  }

  /** Records `name` as the value of `tensor`, after a fused activation and, for int8 maths, rounding. */
  define(tensor: Tensor, name: string, activation = 0): void {
    if (activation && !bounds[activation]) throw new UsageError(`its activation ${activation} is not supported`);
    const { graph } = this;
    const grid = gridOf(tensor);
    let [low, high] = bounds[activation] ?? [-Infinity, Infinity];
    if (grid && this.precision !== 'float') {
      // A clip that the rounding already implies would stop ONNX Runtime from fusing the layer.
      const implied = -grid.zero * grid.scale > low - grid.scale && (254 - grid.zero) * grid.scale < high;
      const rounding = [graph.scalar(grid.scale), graph.constant(Uint8Array.of(grid.zero), [])];
      const rounded = graph.node('QuantizeLinear', [implied ? name : this.#clip(name, low, high), ...rounding]);
      this.alias(tensor, graph.node('DequantizeLinear', [rounded, ...rounding]));
      return;
    }
    // Some converters drop a ReLU and leave its work to a range that starts at zero.
    if (!activation && grid?.zero === 0) [low, high] = [0, 255 * grid.scale];
    this.alias(tensor, this.#clip(name, low, high));
  }

  #clip(name: string, low: number, high: number): string {
    if (low === -Infinity) return name;
    if (high === Infinity) return this.graph.node('Relu', [name]);
    return this.graph.node('Clip', [name, this.graph.scalar(low), this.graph.scalar(high)]);
  }
}

/** The scale and zero of a quantised tensor, as if it were stored unsigned. */
export function gridOf({
  type,
  scales: [scale],
  zeros: [zero = 0],
}: Tensor): { scale: number; zero: number } | undefined {
  if (!scale || (type !== 'uint8' && type !== 'int8')) return undefined;
  return { scale, zero: type === 'int8' ? zero + 128 : zero };
}

function transposed(values: Values, shape: number[], order: number[]): Values {
  type Four = [number, number, number, number];
  const [na, nb, nc, nd] = order.map((axis) => shape[axis]) as Four;
  const [sa, sb, sc, sd] = order.map((axis) => volume(shape.slice(axis + 1))) as Four;
  const result = values.slice();
  let at = 0;
  for (let a = 0; a < na; a++) {
    for (let b = 0; b < nb; b++) {
      for (let c = 0; c < nc; c++) {
        for (let d = 0; d < nd; d++) result[at++] = values[a * sa + b * sb + c * sc + d * sd] as number;
      }
    }
  }
  return result;
}
