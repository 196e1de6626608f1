import { toError } from '../../core/errors.js';
import type { Store } from '../../core/output.js';
import type { Runtime } from '../../core/runtime.js';
import { DROPPED } from '../../dataset/format.js';
import type { JudgeHooks } from '../../vision/classifier.js';
import type { Options } from './options.js';

const NOTES = {
  'images.known': 'Already judged by an earlier run, and not fetched again',
  'images.replaced': 'Replaced by a larger copy',
  'images.removed': `Kept by an earlier run, and moved to ${DROPPED} by these rules`,
  'images.waiting': 'Left for "render-crawl dataset judge", since they need a download',
};

export function judgeHooks({ log, settings }: Runtime): JudgeHooks {
  let shown = -1;
  return {
    proxy: settings.proxy,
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
  for (const [counter, words] of Object.entries(NOTES)) {
    if (runtime.stats.get(counter) > 0) runtime.note(counter, `${words}: ${runtime.stats.get(counter)}`);
  }
  const [key, line] = [
    `images ${store.location}`,
    `The dataset in ${store.location} has ${runtime.stats.get('images.stored')} images.`,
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
