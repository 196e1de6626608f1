import { readFileSync } from 'node:fs';
import { packagePath } from '../util/package.js';
import type { Asset } from './assets.js';

const listed = (file: string): Asset & { name: string } =>
  JSON.parse(readFileSync(packagePath('models', file), 'utf8'));

/** Google's MobileNet V2. */
export const defaultModel = listed('manifest.json');

/** Megvii's YOLOX-Nano. */
export const detectorModel = listed('detector.json');
