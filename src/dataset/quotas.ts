import { UsageError } from '../core/errors.js';
import { suggest } from '../core/validate.js';
import { fold } from '../vision/labels/vocabulary.js';
import type { StoredOptions } from './format.js';
import type { KeptIndex } from './kept-index.js';

/** The most images of each label. Those with no label count under ''. */
export class Quotas {
  constructor(
    private readonly kept: KeptIndex,
    private readonly perLabel: StoredOptions['perLabel'] = Infinity,
  ) {}

  isFull(label: string): boolean {
    const { perLabel } = this;
    const named = (quotas: object): number =>
      Object.entries(quotas).find(([key]) => fold(key) === fold(label))?.[1] ?? Infinity;
    return this.kept.count(label) >= (typeof perLabel === 'object' ? named(perLabel) : Number(perLabel));
  }

  areFull(labels: readonly string[]): boolean {
    return labels.length === 0 ? this.isFull('') : labels.every((label) => this.isFull(label));
  }
}

export function checkQuotas(perLabel: StoredOptions['perLabel'], labels: readonly string[]): void {
  for (const key of typeof perLabel === 'object' ? Object.keys(perLabel) : []) {
    if (labels.some((label) => fold(label) === fold(key))) continue;
    throw new UsageError(
      `imagePipeline: perLabel has '${key}', which is not among the labels. ${suggest(key, labels)}`,
    );
  }
}
