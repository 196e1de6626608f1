import pLimit from 'p-limit';
import { FatalError } from '../../core/errors.js';
import type { Store } from '../../core/output.js';
import { type JudgeHooks, openClassifier } from '../../vision/classifier.js';
import { pack } from '../../vision/measurement.js';
import type { KeptRow } from '../format.js';
import { Measurements } from '../measurements.js';

/**
 * One model's packed embedding of each image: the crawl's, or else the default model's, made now. It is absent for an
 * image that cannot be decoded, and for those that lack one while the model cannot be had.
 */
export async function embeddingsOf(
  store: Store,
  rows: readonly KeptRow[],
  read: (row: KeptRow) => Promise<Buffer>,
  hooks: JudgeHooks,
): Promise<(string | undefined)[]> {
  const measurements = new Measurements(store);
  const known = await measurements.getAll(rows.map(({ id }) => id));
  if (known.every((one) => one?.embedding && one.model === known[0]?.model)) return known.map((one) => one?.embedding);

  const classifier = await openClassifier({}, true, hooks).catch((error) => {
    hooks.onWarning?.(`Without the model, cropped copies may cross the split. ${error.message}`);
  });
  // One that names no model is from an earlier export.
  const stored = known.map((one) => (!one?.model || one.model === classifier?.key ? one?.embedding : undefined));
  if (!classifier) return stored;
  const embed = async (row: KeptRow, index: number): Promise<string | undefined> => {
    if (stored[index]) return stored[index];
    const prediction = await classifier.classify(await read(row)).catch((error) => {
      if (error instanceof FatalError) throw error;
    });
    const embedding = prediction ? pack(prediction).embedding : undefined;
    // It only saves the next export time, so a store that is read-only can do without.
    if (embedding && !known[index]?.model)
      await measurements.set(row.id, { ...known[index], embedding }).catch(() => {});
    return embedding;
  };
  return pLimit(16).map(rows, embed).finally(classifier.close);
}
