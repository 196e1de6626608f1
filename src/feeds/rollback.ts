import { createWriteStream } from 'node:fs';
import { mkdir, mkdtemp } from 'node:fs/promises';
import { basename, join } from 'node:path';
import { pipeline } from 'node:stream/promises';
import type { Crawl } from '../core/crawl.js';
import { UsageError } from '../core/errors.js';
import { timeText } from './path-template.js';
import type { Place } from './places.js';

/** What a feed has to know of a job in a Redis that may have gone back to an older copy of its data. */
export interface Rollback {
  /** How many items, from the first, the job is sure to have as the feed read them. */
  intact?: number;
  /** The feed's journals are in the job and went back with it, so what another seems to have added may be the job's. */
  journalsLost?: boolean;
}

export const cannotTellItems = ({ shown }: Place): UsageError =>
  new UsageError(
    `Redis has lost some of the job's data, so it is not known which items ${shown} has. It is unchanged. ` +
      'Move it away, and the job writes all of its items again.',
  );

/** Takes away a file with items that the job has lost, to have it written again. It may be their only copy. */
export async function setAside(place: Place, { settings, log }: Crawl): Promise<void> {
  const folder = join(settings.workDir, 'replaced');
  await mkdir(folder, { recursive: true });
  const copy = join(await mkdtemp(join(folder, `${timeText(new Date())}-`)), basename(place.shown));
  await pipeline((await place.read()) ?? [], createWriteStream(copy));
  await place.remove();
  log.warn(`Redis has lost items that ${place.shown} has, so it is written again. The old file is kept as ${copy}`);
}
