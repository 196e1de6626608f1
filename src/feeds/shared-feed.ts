import { setTimeout as sleep } from 'node:timers/promises';
import { FatalError, toError } from '../core/errors.js';
import type { Job } from '../core/frontier.js';
import type { Feed } from '../core/output.js';
import type { Runtime } from '../core/runtime.js';
import { unlessAborted } from '../util/deadline.js';

const PAGE = 200;
const POLL = 200;

/**
 * A feed at a place that all the workers of a shared job reach. Its journals are kept in the job, and one worker at a
 * time follows the job's items into it. When that one leaves, another carries on from where the journals say.
 */
export function sharedFeed(place: string, runtime: Runtime, open: () => Promise<Feed>): Feed {
  const job = runtime.job as Job;
  const { maxItems = Infinity, maxPages = Infinity } = runtime.settings;
  let closing = false;
  let unfinished = true;
  let turn: 'waiting' | 'taken' | 'declined' = 'waiting';

  async function follow(): Promise<void> {
    if (turn === 'declined') return;
    turn = 'taken';
    const feed = await open();
    try {
      for (let at = feed.held; at < maxItems; ) {
        const last = closing;
        const items = await job.readItems(at, Math.min(PAGE, maxItems - at));
        await feed.write(items);
        at += items.length;
        if (items.length > 0) continue;
        if (last) return;
        await sleep(POLL);
      }
    } finally {
      await feed.close(unfinished);
    }
  }

  const following = job.lock(`feed:${place}`, follow).catch((error) => {
    if (turn !== 'declined') runtime.fail(new FatalError(toError(error).message, { cause: error }));
  });

  async function isOver(): Promise<boolean> {
    const { queued, leased } = await job.size();
    return queued + leased === 0 || runtime.stats.get('items') >= maxItems || runtime.stats.get('pages') >= maxPages;
  }

  return {
    // It takes the items from the job by itself.
    held: Infinity,
    write: async () => {},
    async close(isUnfinished = false) {
      closing = true;
      unfinished = isUnfinished;
      // A worker that leaves early does not wait for one that stays. At the end it does: that one may have died.
      if (turn === 'waiting' && (await isOver().catch(() => false))) {
        await unlessAborted(runtime.signal, following).catch(() => {});
      }
      if (turn === 'taken') return following;
      turn = 'declined';
      runtime.note(`feed ${place}`, `Another worker is writing ${place}.`);
    },
  };
}
