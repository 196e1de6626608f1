import type { Ending, Runtime } from '../core/runtime.js';
import type { Settings } from '../core/settings/schema.js';
import { isFilled } from './filled.js';
import { count, figure, percent } from './words.js';

type Monitors = Settings['monitors'];

/** A monitor that failed. */
export interface Breach {
  monitor: keyof Monitors;
  message: string;
}

/** The reasons that mean a person ended the run, so that its size says nothing of the spider. */
export const wasInterrupted = (reason: string): boolean => /^(SIG[A-Z]+|aborted|dashboard)$/.test(reason);

/** The counts are counters, so that a resumed or shared job is judged as a whole. */
export function countFields({ settings, stats, on }: Runtime): void {
  const fields = Object.keys(settings.monitors.minFill ?? {});
  if (fields.length === 0) return;
  const counterOf = (field: string, filled: boolean): string => `fields.${field}.${filled ? 'filled' : 'empty'}`;
  // Made now, while there is room for new counters.
  for (const field of fields) for (const filled of [true, false]) stats.inc(counterOf(field, filled), 0);
  on('item', ({ item }) => {
    for (const field of fields) stats.inc(counterOf(field, isFilled(item, field)));
  });
}

/**
 * What a run's items are held against: the median of the earlier runs', newest first, or the newest's if that is
 * lower. So one odd peak raises no alarm, and one accepted run sets a new level.
 */
export function usualItems(earlier: readonly number[]): number | undefined {
  const sorted = earlier.toSorted((a, b) => a - b);
  const median = sorted[Math.floor((sorted.length - 1) / 2)];
  return median === undefined ? undefined : Math.min(median, earlier[0] as number);
}

/** Judges a run that has ended. `usual` is from `usualItems`. */
export function findBreaches(
  monitors: Monitors,
  { reason, stats }: Pick<Ending, 'reason' | 'stats'>,
  usual?: number,
): Breach[] {
  const { minItems = 0, minFill = {}, maxErrorRate = 1, maxDrop = 1 } = monitors;
  const { items = 0, pages = 0, failed = 0 } = stats;
  const breaches: Breach[] = [];
  const breach = (monitor: keyof Monitors, message: string): void => void breaches.push({ monitor, message });

  if (!wasInterrupted(reason)) {
    if (items < minItems) breach('minItems', `${count(items, 'item')}; expected at least ${figure(minItems)}`);
    const drop = usual ? (usual - items) / usual : 0;
    if (usual && drop > maxDrop) {
      const against = `${percent(drop)} fewer than the ${figure(usual)} of earlier runs`;
      breach('maxDrop', `${count(items, 'item')}, ${against}; expected at most ${percent(maxDrop)}`);
    }
  }
  for (const [field, least] of Object.entries(minFill)) {
    const filled = stats[`fields.${field}.filled`] ?? 0;
    const all = filled + (stats[`fields.${field}.empty`] ?? 0);
    // A selector that matches nothing often gives no items at all, which must not pass as all filled.
    if (all === 0 && least > 0 && !wasInterrupted(reason) && !stats.skipped && !stats.unchanged) {
      breach('minFill', `there are no items to have '${field}'`);
    } else if (filled / all < least) {
      breach('minFill', `'${field}' is filled in ${shareOf(filled, all, 'item')}; expected at least ${percent(least)}`);
    }
  }
  if (failed / (pages + failed) > maxErrorRate) {
    const message = `${shareOf(failed, pages + failed, 'request')} failed; expected at most ${percent(maxErrorRate)}`;
    breach('maxErrorRate', message);
  }
  return breaches;
}

const shareOf = (part: number, all: number, noun: string): string =>
  `${figure(part)} of ${count(all, noun)} (${percent(part / all)})`;
