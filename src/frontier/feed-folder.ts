import { createHash } from 'node:crypto';
import { existsSync, readdirSync } from 'node:fs';
import { join, relative, resolve } from 'node:path';

import { lockFolder } from './folder-lock.js';
import { keepPrivate } from './private-files.js';

/**
 * The folder in which a feed notes how far it has followed a job. Workers that share a disk may name the same feed,
 * so it is locked: the result is `undefined` while another has it.
 */
export function claimFeedFolder(folder: string, feed: string): { journal: string; release(): void } | undefined {
  // A feed is known by its path from the job and by its whole path, so either the project or the job alone can move.
  // A new password is the same feed still.
  const isFile = feed !== '-' && !feed.includes('://');
  const places = isFile
    ? [relative(folder, feed).replaceAll('\\', '/'), resolve(feed)]
    : [feed.replace(/\/\/[^/]*@/, '//')];
  const marks = places.map((place) => createHash('sha1').update(place).digest('hex').slice(0, 16));
  const feeds = join(folder, 'feeds');
  const known = existsSync(feeds) ? readdirSync(feeds) : [];
  const [found] = marks.toReversed().flatMap((mark) => known.filter((name) => name.includes(mark)));
  const home = join(feeds, found ?? marks.join('-'));
  const release = lockFolder(home);
  // Journals hold the text of the last items.
  keepPrivate(feeds, 'folder');
  return release && { journal: join(home, 'journal'), release };
}
