import { UsageError } from '../../core/errors.js';
import type { Attributes } from '../onnx/graph.js';
import type { Table } from './flatbuffer.js';
import { damaged, type Operator, realValues, storedValues, type Tensor, volume } from './read.js';
import { TO_CHANNELS_FIRST, TO_CHANNELS_LAST, type Translation } from './translation.js';

type Translate = (operator: Operator, to: Translation) => void;

const optionsOf = ({ options }: Operator): Table => options ?? damaged('an operator lacks its options');
const shapeOf = (tensor: Tensor | undefined): number[] => tensor?.shape ?? damaged('an operator lacks an input');

function smallInts(tensor: Tensor | undefined): number[] {
  if (tensor?.type !== 'int32' || volume(tensor.shape) > 16) damaged('an operator lacks its axes');
  return [...storedValues(tensor)];
}

/** Strides and padding of a sliding window. Convolutions and pools keep them in the same three fields. */
function window(operator: Operator, kernel: number[], dilations = [1, 1]): Attributes {
  const options = optionsOf(operator);
  const strides = [options.int(2), options.int(1)];
  const sides = shapeOf(operator.inputs[0]).slice(1, 3);
  if (sides.length < 2 || [...strides, ...kernel, ...dilations].some((step) => step < 1)) damaged('a window is empty');
  const same = options.byte(0) === 0;
  const totals = sides.map((side, axis) => {
    const [stride = 1, size = 1, dilation = 1] = [strides[axis], kernel[axis], dilations[axis]];
    return same ? Math.max(0, (Math.ceil(side / stride) - 1) * stride + (size - 1) * dilation + 1 - side) : 0;
  });
  const pads = [...totals.map((total) => Math.floor(total / 2)), ...totals.map((total) => Math.ceil(total / 2))];
  return { kernel_shape: kernel, strides, pads };
}

function convolution(depthwise: boolean): Translate {
  return (operator, to) => {
    const [input, filter, bias] = operator.inputs;
    const options = optionsOf(operator);
    const activation = depthwise ? 4 : 3;
    const dilations = [options.int(activation + 2, 1), options.int(activation + 1, 1)];
    const inputs = [to.value(input), to.weights(filter, depthwise ? [3, 0, 1, 2] : TO_CHANNELS_FIRST)];
    if (bias) inputs.push(to.weights(bias));
    const channels = shapeOf(input)[3] ?? 0;
    const group = depthwise ? channels : Math.floor(channels / (shapeOf(filter)[3] ?? 1));
    const attributes = { ...window(operator, shapeOf(filter).slice(1, 3), dilations), dilations, group };
    to.define(operator.output, to.graph.node('Conv', inputs, attributes), options.byte(activation));
  };
}

function pool(op: string): Translate {
  return (operator, to) => {
    const options = optionsOf(operator);
    const attributes = window(operator, [options.int(4), options.int(3)]);
    to.define(operator.output, to.graph.node(op, [to.value(operator.inputs[0])], attributes), options.byte(5));
  };
}

function binary(op: string): Translate {
  return ({ inputs: [left, right], output, options }, to) => {
    const rank = output.shape.length;
    to.define(output, to.graph.node(op, [to.value(left, rank), to.value(right, rank)]), options?.byte(0));
  };
}

function unary(op: string, activation = 0): Translate {
  return ({ inputs, output }, to) => to.define(output, to.graph.node(op, [to.value(inputs[0])]), activation);
}

/** `name`, which has `from`'s shape, in another shape. TFLite's order of elements is kept. */
function reshaped({ graph }: Translation, name: string, from: number[], shape: number[]): string {
  const spatial = (dims: number[]): boolean => dims.length === 4 && volume(dims.slice(1, 3)) > 1;
  const source = spatial(from) ? graph.node('Transpose', [name], { perm: TO_CHANNELS_LAST }) : name;
  const dims = shape.length === 4 && !spatial(shape) ? [shape[3] as number, 1, 1] : shape.slice(1);
  const result = graph.node('Reshape', [source, graph.ints([-1, ...dims])]);
  return spatial(shape) ? graph.node('Transpose', [result], { perm: TO_CHANNELS_FIRST }) : result;
}

const reshape: Translate = ({ inputs: [input], output }, to) => {
  to.alias(output, reshaped(to, to.value(input), shapeOf(input), output.shape));
};

const mean: Translate = ({ inputs: [input, axes], output }, to) => {
  const over = smallInts(axes).map((axis) => (axis + 4) % 4);
  if (shapeOf(input).length !== 4 || over.sort().join() !== '1,2') {
    throw new UsageError('its Mean is not over height and width, which is not supported');
  }
  const pooled = { ...output, shape: [1, 1, 1, volume(output.shape)] };
  to.define(pooled, to.graph.node('GlobalAveragePool', [to.value(input)]));
  const name = to.value(pooled);
  to.alias(output, output.shape.length === 4 ? name : reshaped(to, name, pooled.shape, output.shape));
};

const fullyConnected: Translate = ({ inputs: [input, weights, bias], output, options }, to) => {
  const rows = reshaped(to, to.value(input), shapeOf(input), shapeOf(weights));
  const inputs = [rows, to.weights(weights), ...(bias ? [to.weights(bias)] : [])];
  const flat = { ...output, shape: [1, volume(output.shape)] };
  to.define(flat, to.graph.node('Gemm', inputs, { transB: 1 }), options?.byte(0));
  // With `keep_num_dims`, the output has as many dimensions as the input.
  const name = to.value(flat);
  to.alias(output, output.shape.length > 2 ? reshaped(to, name, flat.shape, output.shape) : name);
};

const softmax: Translate = (operator, to) => {
  const beta = optionsOf(operator).float(0);
  const logits = to.value(operator.inputs[0]);
  const scaled = beta === 1 ? logits : to.graph.node('Mul', [logits, to.graph.scalar(beta)]);
  // Left unrounded: 256 steps would lose the many small shares that a group's score adds up.
  to.alias(operator.output, to.graph.node('Softmax', [scaled], { axis: operator.output.shape.length === 4 ? 1 : -1 }));
};

const pad: Translate = ({ inputs: [input, amounts], output }, to) => {
  const pairs = smallInts(amounts);
  if (pairs.length !== 8) throw new UsageError('its Pad is not of an image, which is not supported');
  const pads = [0, 1].flatMap((end) => TO_CHANNELS_FIRST.map((axis) => pairs[axis * 2 + end] as number));
  to.define(output, to.graph.node('Pad', [to.value(input), to.graph.ints(pads)]));
};

const concatenation: Translate = (operator, to) => {
  const rank = operator.output.shape.length;
  const given = (optionsOf(operator).int(0) + rank) % rank;
  const axis = rank === 4 ? TO_CHANNELS_FIRST.indexOf(given) : given;
  const parts = operator.inputs.map((input) => to.value(input));
  to.define(operator.output, to.graph.node('Concat', parts, { axis }), optionsOf(operator).byte(1));
};

/** Values are real numbers throughout, so a change of storage changes nothing. */
const recast: Translate = ({ inputs: [input], output }, to) => {
  if (!input?.data.length) to.alias(output, to.value(input));
  else Object.assign(output, { type: 'float32', data: Buffer.from(realValues(input).buffer), scales: [] });
};

/** By TFLite's builtin operator code. */
export const operators: Record<number, [name: string, translate: Translate]> = {
  0: ['Add', binary('Add')],
  1: ['AveragePool', pool('AveragePool')],
  2: ['Concatenation', concatenation],
  3: ['Conv2D', convolution(false)],
  4: ['DepthwiseConv2D', convolution(true)],
  6: ['Dequantize', recast],
  9: ['FullyConnected', fullyConnected],
  14: ['Logistic', unary('Sigmoid')],
  17: ['MaxPool', pool('MaxPool')],
  18: ['Mul', binary('Mul')],
  19: ['Relu', unary('Identity', 1)],
  21: ['Relu6', unary('Identity', 3)],
  22: ['Reshape', reshape],
  25: ['Softmax', softmax],
  34: ['Pad', pad],
  40: ['Mean', mean],
  41: ['Sub', binary('Sub')],
  43: ['Squeeze', reshape],
  114: ['Quantize', recast],
  117: ['HardSwish', unary('HardSwish')],
};
