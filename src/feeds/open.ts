import pLimit from 'p-limit';
import { toError } from '../core/errors.js';
import type { Item } from '../core/events.js';
import type { Job, Readers } from '../core/frontier.js';
import type { Feed, FeedOptions } from '../core/output.js';
import type { Runtime } from '../core/runtime.js';
import { parseRemote, schemeOf } from '../file-stores/paths.js';
import { FileFeed } from './file-feed.js';
import { type Journals, journalsIn } from './journal.js';
import { fillPath } from './path-template.js';
import { openPipeFeed } from './pipe-feed.js';
import { type Plan, planFeed } from './plan.js';
import { sharedFeed } from './shared-feed.js';
import { sharedJournals } from './shared-journals.js';
import { pick } from './values.js';

/** Error pages that an archive holds back while it waits for a good response. */
const MAX_HELD_RESPONSES = 100;

/**
 * Opens a feed. `journal` is a folder, its own within a job, where it keeps count of the items that it has. `onClosed`
 * hears when a pipe's reader has gone.
 */
export async function openFeed(
  options: FeedOptions,
  runtime: Runtime,
  journal?: string,
  onClosed: (shown: string) => void = () => {},
): Promise<Feed> {
  const plan = planFeed(options, runtime);
  const { template, piped, format } = plan;
  const { shared: isShared, readers } = runtime.job as Job;
  const journals = journal === undefined ? undefined : journalsIn(journal);
  if (piped || format === 'warc') {
    const feed = await (piped
      ? openPipeFeed(plan, runtime, journal, onClosed)
      : FileFeed.open(plan, runtime, journals));
    return format === 'warc' ? archive(feed, runtime, plan) : shaped(feed, plan);
  }
  if (isShared && schemeOf(template)) {
    const place = fillPath(parseRemote(template).shown, runtime, '{time}', 1);
    return sharedFeed(place, runtime, async () => {
      const shared = await sharedJournals(runtime.job.table(`feed:${place}`), journals);
      const journalsLost = shared.wentBack || readers?.rolledBack;
      return shaped(await FileFeed.open(plan, runtime, shared.journals, { journalsLost }), plan);
    });
  }
  const reader = readers && journals && (await readerOf(readers, journals));
  const intact = reader === undefined ? undefined : await readers?.position(reader);
  return { ...shaped(await FileFeed.open(plan, runtime, journals, { intact }), plan), reader };
}

/** The name under which a feed reads its job, in every run. */
async function readerOf(readers: Readers, journals: Journals): Promise<string> {
  const journal = journals<string>('reader');
  const found = await journal.read();
  if (found) return found;
  const reader = await readers.add();
  await journal.write(reader);
  journal.close();
  return reader;
}

/** Gives a feed only the fields that it asks for. */
function shaped(feed: Feed, { fields }: Plan): Feed {
  return {
    held: feed.held,
    sent: feed.sent,
    async write(items) {
      if (items.length > 0) await feed.write(fields ? items.map((item) => pick(item, fields)) : items);
    },
    close: (unfinished) => feed.close(unfinished),
  };
}

/** Gives a feed the crawl's responses in the place of its items. Error pages alone replace no earlier archive. */
function archive(feed: Feed, runtime: Runtime, { overwrite }: Plan): Feed {
  const inTurn = pLimit(1);
  let waiting: Item[] | undefined = overwrite && feed.held === 0 ? [] : undefined;
  const stopListening = runtime.on('response', ({ response }) => {
    const rows = [...(waiting ?? []), { response }];
    waiting = waiting && response.status >= 400 && rows.length < MAX_HELD_RESPONSES ? rows : undefined;
    if (waiting) return;
    return inTurn(() => feed.write(rows)).catch((error) => {
      stopListening();
      runtime.fail(toError(error));
    });
  });
  return {
    held: 0,
    write: async () => {},
    close(unfinished) {
      stopListening();
      return inTurn(async () => {
        if (waiting?.length && !unfinished) await feed.write(waiting);
        await feed.close(unfinished);
      });
    },
  };
}
