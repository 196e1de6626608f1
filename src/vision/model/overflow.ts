import { Graph } from '../onnx/graph.js';
import { ort } from './ort.js';

const SIDE = 16;

/**
 * The kind of 8-bit weights that ONNX Runtime multiplies rightly on this CPU. Signed ones are faster, but on x64
 * without VNNI it adds their products in 16 bits, which overflow with no error. One worst-case product shows that.
 */
export async function exactWholeNumbers(): Promise<'int8' | 'uint8'> {
  const graph = new Graph();
  const shape = [SIDE, SIDE];
  const inputs = [graph.input('bytes', 'uint8', shape), graph.constant(new Int8Array(SIDE ** 2).fill(127), shape)];
  const model = graph.encode(graph.node('MatMulInteger', inputs, {}, 'sums'));
  const session = await ort.InferenceSession.create(model, { intraOpNumThreads: 1 });
  const { sums } = await session.run({ bytes: new ort.Tensor('uint8', new Uint8Array(SIDE ** 2).fill(255), shape) });
  return sums?.data[0] === SIDE * 255 * 127 ? 'int8' : 'uint8';
}
