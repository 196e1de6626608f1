import type Ort from 'onnxruntime-node';
import { requireNative } from '../../dependencies/native.js';

export const ort: typeof Ort = requireNative('onnxruntime-node');
