import type Ort from 'onnxruntime-node';
import { requireNative } from '../../core/native.js';

export const ort: typeof Ort = requireNative('onnxruntime-node');
