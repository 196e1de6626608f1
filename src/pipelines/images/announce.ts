import { toError } from '../../core/errors.js';
import type { Store } from '../../core/output.js';
import type { Runtime } from '../../core/runtime.js';
import { isKept, REJECTED } from '../../dataset/format.js';
import type { JudgeHooks } from '../../vision/classifier.js';
import type { Options } from './options.js';
import type { Picture } from './picture.js';
import type { Outcome } from './shelf.js';

/** Counts and emits what became of a picture. `since` is when this run began. */
export function announce(runtime: Runtime, { row, replaced }: Outcome, since: string, picture?: Picture): void {
  const { stats, log } = runtime;
  const countKept = (label: string | null, by: number): void => {
    stats.inc('images.kept', by);
    if (label !== null) stats.inc(`images.kept.${label}`, by);
  };
  const event = { url: row.url, label: row.label ?? undefined, score: row.score ?? undefined };
  const preview = picture && ((): Promise<Buffer> => picture.thumbnail());
  if (isKept(row)) {
    countKept(row.label, 1);
    runtime.emit('image', { ...event, kept: true, preview });
  } else {
    stats.tally('images.dropped', row.reason);
    log.debug({ url: row.url, reason: row.reason, detail: row.detail }, 'Dropped a picture');
    runtime.emit('image', { ...event, kept: false, reason: row.reason, preview });
  }
  for (const { url, label, time } of replaced) {
    if (time >= since) countKept(label, -1);
    stats.tally('images.dropped', 'duplicate');
    stats.inc('images.replaced');
    runtime.emit('image', { url, label: label ?? undefined, kept: false, reason: 'duplicate' });
  }
}

export function judgeHooks({ log }: Runtime): JudgeHooks {
  let shown = -1;
  return {
    onWarning: (message) => log.warn(message),
    onProgress({ file, received, total }) {
      const quarter = total ? Math.floor((4 * received) / total) : 0;
      if (quarter !== shown) log.info(`Downloading ${file}: ${quarter * 25}%`);
      shown = quarter;
    },
  };
}

/** Writes the report, and says in the closing summary where the dataset is. */
export async function summarise(runtime: Runtime, store: Store, options: Options): Promise<void> {
  const known = runtime.stats.get('images.known');
  if (known > 0) runtime.note('images.known', `Already judged by an earlier run, and not fetched again: ${known}`);
  const replaced = runtime.stats.get('images.replaced');
  if (replaced > 0) {
    const advice = `Where an item names one, its row in ${REJECTED} gives the new file.`;
    runtime.note('images.replaced', `Replaced by a larger copy: ${replaced}. ${advice}`);
  }
  const [key, line] = [
    `images ${store.location}`,
    `The dataset in ${store.location} has ${runtime.stats.get('images.stored')} pictures.`,
  ];
  runtime.note(key, line);
  if (!options.report) return;
  try {
    const { writeReport } = await import('../../dataset/report/write.js');
    runtime.note(key, `${line} To look through them, open ${await writeReport(store)}`);
  } catch (error) {
    runtime.log.warn(`The dataset is whole, but its report could not be written: ${toError(error).message}`);
  }
}
