import { UsageError } from '../../core/errors.js';
import { type GraphNode, leadingGain } from '../model/input.js';
import { type ElementType, elementTypes, outputField } from './graph.js';
import { bytesField, intField, Message } from './protobuf.js';

/** The newest file layout that ONNX Runtime 1.17 accepts. Later ones only add types that a classifier does not use. */
const MAX_IR_VERSION = 9;

/** Its newest operator set. */
export const MAX_OPSET = 20;
/** Up to this set, the operators that it has only gain types, and attributes that it refuses. Bar `REDEFINED`. */
const MAX_LIKE_OPSET = 22;
const REDEFINED = ['GroupNormalization'];

export interface OnnxModel {
  /** The model, with its embedding as one more output if that was asked for. */
  bytes: Buffer;
  input: { name: string; type: ElementType; shape: number[]; gain?: number };
  outputs: string[];
  /** The operator set that the file is stamped with. */
  opset: number;
  /** What the last layer with weights takes in. */
  embedding?: string;
}

/** Reads what ONNX Runtime does not tell: the input's type and shape, and where the embedding is. */
export function inspectOnnx(bytes: Buffer, embed = true): OnnxModel {
  const model = new Message(bytes);
  const graph = model.child(7);
  const constants = new Map(graph.messages(5).map((tensor) => [tensor.string(8), tensor]));
  const nodes = graph.messages(1).map((node): GraphNode => {
    const [op, output] = [node.string(4), node.strings(2)[0] ?? ''];
    if (op === 'Constant') constants.set(output, node.child(5, 5));
    return { op, inputs: node.strings(1), output };
  });
  const inputs = graph.messages(11).filter((input) => !constants.has(input.string(1)));
  const outputs = graph.messages(12).map((output) => output.string(1));
  if (!inputs[0] || outputs.length === 0) throw new UsageError('it is not an ONNX model: it has no input or no output');
  if (inputs.length > 1) throw new UsageError(`it has ${inputs.length} inputs, and a classifier has one: the image`);

  const name = inputs[0].string(1);
  const tensor = inputs[0].child(2, 1);
  const type = (['float32', 'uint8', 'int32'] as const).find((known) => elementTypes[known] === tensor.int(1));
  if (!type) throw new UsageError('its input is not float32, uint8 or int32');
  const dims = tensor.child(2).messages(1);
  const gain = leadingGain(name, nodes, (constant) => firstFloat(constants.get(constant)));

  const embedding = nodes.findLast(({ op }) => ['Gemm', 'MatMul', 'Conv'].includes(op))?.inputs[0];
  const exposed = embed && embedding !== name ? embedding : undefined;
  const opset = model.messages(8).find(isStandard)?.int(2) ?? 0;
  const restamp = opset > MAX_OPSET && opset <= MAX_LIKE_OPSET && !nodes.some(({ op }) => REDEFINED.includes(op));
  // Protobuf merges a repeated message and takes the last of a repeated number, so both changes can be appended.
  const changes = [
    ...(exposed && !outputs.includes(exposed) ? [bytesField(7, outputField(exposed))] : []),
    ...((model.int(1) ?? 0) > MAX_IR_VERSION ? [intField(1, MAX_IR_VERSION)] : []),
  ];
  return {
    bytes: Buffer.concat([restamp ? withOpset(model, MAX_OPSET) : bytes, ...changes]),
    opset,
    input: { name, type, shape: dims.map((dim) => dim.int(1) ?? -1), gain },
    outputs,
    embedding: exposed,
  };
}

const isStandard = (operatorSet: Message): boolean => ['', 'ai.onnx'].includes(operatorSet.string(1));

/** The model's version, graph, functions and operator sets, with `opset` for the standard one. */
function withOpset(model: Message, opset: number): Buffer {
  const sets = model.bytes(8).map((set) => bytesField(8, isStandard(new Message(set)) ? intField(2, opset) : set));
  const parts = [7, 25].flatMap((field) => model.bytes(field).map((value) => bytesField(field, value)));
  return Buffer.concat([intField(1, model.int(1) ?? 0), ...parts, ...sets]);
}

function firstFloat(tensor: Message | undefined): number | undefined {
  if (tensor?.int(2) !== elementTypes.float32) return undefined;
  const data = tensor.bytes(9)[0] ?? tensor.bytes(4)[0];
  return data && data.length >= 4 ? data.readFloatLE() : undefined;
}
