import { UsageError } from '../../core/errors.js';
import { Table } from './flatbuffer.js';

// Field places and codes are those of TensorFlow Lite's schema.fbs.
const types: Record<number, TensorType> = { 0: 'float32', 1: 'float16', 2: 'int32', 3: 'uint8', 9: 'int8' };
const widths = { float32: 4, float16: 2, int32: 4, uint8: 1, int8: 1 };
export type TensorType = keyof typeof widths;

export interface Tensor {
  shape: number[];
  /** Absent for a type that is not supported. */
  type?: TensorType;
  /** Empty unless the tensor is a constant. */
  data: Buffer;
  /** A real value is `scale * (stored - zero)`: one pair, or one for each index along `axis`. */
  scales: number[];
  zeros: number[];
  axis: number;
}

export interface Operator {
  code: number;
  inputs: (Tensor | undefined)[];
  output: Tensor;
  options?: Table;
}

export const isTflite = (bytes: Buffer): boolean => bytes.toString('latin1', 4, 8) === 'TFL3';
export const volume = (shape: number[]): number => shape.reduce((product, dim) => product * dim, 1);

export function damaged(what: string): never {
  throw new UsageError(`it is damaged: ${what}`);
}

/** The first subgraph of a TFLite file. */
export function readTflite(bytes: Buffer): { input: Tensor; output: Tensor; operators: Operator[] } {
  if (!isTflite(bytes)) throw new UsageError('it is not a TFLite file');
  const model = Table.root(bytes);
  // Codes above 127 did not fit the first field, and old files lack the second.
  const codes = model.tables(1).map((code) => Math.max(code.byte(0), code.int(3)));
  const buffers = model.tables(4);
  const graph = model.tables(2)[0] ?? damaged('it has no graph');
  const tensors = graph.tables(0).map((tensor): Tensor => {
    if (tensor.table(6)) throw new UsageError('it has sparse weights, which are not supported');
    const quantisation = tensor.table(4);
    const shape = tensor.ints(0);
    if (shape.length > 8 || shape.some((dim) => dim < 0)) damaged('a tensor has an impossible shape');
    return {
      shape,
      type: types[tensor.byte(1)],
      data: buffers[tensor.int(2)]?.bytes(0) ?? Buffer.alloc(0),
      scales: quantisation?.floats(2) ?? [],
      zeros: quantisation?.longs(3) ?? [],
      // Old converters wrote the filter's axis on its bias too.
      axis: shape.length > 1 ? (quantisation?.int(6) ?? 0) : 0,
    };
  });
  const first = (indices: number[]): Tensor => tensors[indices[0] ?? -1] ?? damaged('a tensor is missing');
  if (graph.ints(1).length > 1) throw new UsageError('it has several inputs, and a classifier has one: the image');
  return {
    input: first(graph.ints(1)),
    output: first(graph.ints(2)),
    operators: graph.tables(3).map((operator) => ({
      code: codes[operator.int(0)] ?? damaged('an operator is missing'),
      inputs: operator.ints(1).map((index) => tensors[index]),
      output: first(operator.ints(2)),
      options: operator.table(4),
    })),
  };
}

export type Values = Float32Array | Int32Array | Uint8Array | Int8Array;

/** A constant's numbers as they are stored. */
export function storedValues({ type, shape, data }: Tensor): Values {
  if (!type) throw new UsageError('it has weights of a type that is not supported');
  if (data.length === 0 || data.length !== volume(shape) * widths[type]) damaged('weights do not match their shape');
  // A copy, since typed arrays must be aligned.
  const { buffer } = new Uint8Array(data);
  if (type === 'float16') return Float32Array.from(new Uint16Array(buffer), fromHalf);
  return new { float32: Float32Array, int32: Int32Array, uint8: Uint8Array, int8: Int8Array }[type](buffer);
}

function fromHalf(bits: number): number {
  const exponent = (bits >> 10) & 31;
  const fraction = (bits & 1023) / 1024;
  return (bits >> 15 ? -1 : 1) * (exponent ? 2 ** (exponent - 15) * (1 + fraction) : 2 ** -14 * fraction);
}

/** A constant's real numbers. */
export function realValues(tensor: Tensor): Float32Array {
  const { scales, zeros, shape, axis } = tensor;
  const values = new Float32Array(storedValues(tensor));
  if (scales.length === 0 || tensor.type?.startsWith('float')) return values;
  if (scales.length > 1 && scales.length !== shape[axis]) damaged('scales do not match their weights');
  const run = scales.length > 1 ? volume(shape.slice(axis + 1)) : values.length;
  for (let at = 0, channel = 0; at < values.length; channel = (channel + 1) % scales.length) {
    const [scale, zero] = [scales[channel] as number, zeros[channel] ?? zeros[0] ?? 0];
    for (const end = at + run; at < end; at++) values[at] = scale * ((values[at] as number) - zero);
  }
  return values;
}
