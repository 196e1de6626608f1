import { toError } from '../core/errors.js';
import type { DryRunOptions } from '../dry-run/dry-run.js';
import { projectSettings } from '../user-files/settings.js';
import { coreCount } from '../util/cores.js';
import { localAsset } from '../vision/assets.js';
import { defaultModel } from '../vision/default-model.js';
import { browserAtHand, withModel } from './parts.js';
import { crawlSite } from './site.js';

interface Timing {
  /** Each second, from the first on. */
  rate: number;
  firstMs: number;
}

export type Measure = { name: string } & (({ unit: string } & Timing) | { skipped: string });

/** Measures each kind of work for `ms`. */
export async function* measure(ms: number, options: DryRunOptions): AsyncGenerator<Measure> {
  const settings = await projectSettings(options.overrides);
  const crawl = (render: boolean): Promise<Timing> => time(ms, (done) => crawlSite(render, done, options));
  yield { name: 'Plain HTTP', unit: 'pages', ...(await crawl(false)) };

  const missing = await browserAtHand(settings).then(() => undefined, toError);
  yield missing
    ? { name: 'Rendered', skipped: missing.message }
    : { name: 'Rendered', unit: 'pages', ...(await crawl(true)) };

  if (!(await localAsset(defaultModel)).path) {
    yield { name: 'Model', skipped: 'it is not on this machine. See: render-crawl doctor' };
    return;
  }
  const classify = (done: () => boolean): Promise<unknown> =>
    withModel((model, jpeg) =>
      Promise.all(
        Array.from({ length: 2 * coreCount() }, async () => {
          do {
            options.signal?.throwIfAborted();
            await model.classify(jpeg);
          } while (done());
        }),
      ),
    );
  yield { name: 'Model', unit: 'images', ...(await time(ms, classify)) };
}

/** `work` calls `done` after each unit, and goes on while that returns true. */
async function time(ms: number, work: (done: () => boolean) => Promise<unknown>): Promise<Timing> {
  const began = performance.now();
  let [units, first, last] = [0, 0, 0];
  await work(() => {
    last = performance.now();
    if (units++ === 0) first = last;
    return last - first < ms;
  });
  return { rate: units > 1 ? (1000 * (units - 1)) / (last - first) : 0, firstMs: first - began };
}
