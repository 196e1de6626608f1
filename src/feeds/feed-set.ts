import type { Job } from '../core/frontier.js';
import type { Feed, FeedOptions } from '../core/output.js';
import type { Runtime } from '../core/runtime.js';
import type { Cleanup } from '../engine/cleanup.js';
import { Delivery, type Feeds } from '../engine/delivery.js';
import { claimFeedFolder } from '../frontier/feed-folder.js';
import { openFeed } from './open.js';
import { planFeed } from './plan.js';

/** A crawl's feeds. Each is closed by `closing`, when `isUnfinished` tells whether the run failed or was stopped. */
export class FeedSet {
  /** Those that another worker on this disk is writing. */
  #taken: FeedOptions[] = [];
  /** Those that still take items. */
  #live = 0;

  constructor(
    private readonly runtime: Runtime,
    private readonly job: Job,
    private readonly closing: Cleanup,
    private readonly isUnfinished: () => boolean,
  ) {}

  /** `openOwn` opens one more, which a program reads. */
  async open(wanted: readonly FeedOptions[], openOwn?: (runtime: Runtime) => Promise<Feed>): Promise<Feeds> {
    this.#live = wanted.length + (openOwn ? 1 : 0);
    const feeds = await this.#openEach(wanted);
    const own = await openOwn?.(this.runtime);
    if (own) feeds[this.job.durable && !this.job.shared ? 'following' : 'direct'].push(this.#closedLater(own));
    return feeds;
  }

  /** Completes the feeds that another worker had, since it may have left or died. */
  async takeOver(): Promise<void> {
    const { runtime, job } = this;
    await new Delivery(job, await this.#openEach(this.#taken), runtime.settings.maxItems).catchUp();
    for (const { path } of this.#taken) runtime.note(`feed ${path}`, `Another worker is writing ${path}.`);
  }

  async #openEach(wanted: readonly FeedOptions[]): Promise<Feeds> {
    const { runtime, job } = this;
    const feeds: Feeds = { following: [], direct: [] };
    this.#taken = [];
    for (const options of wanted) {
      const { template, piped } = planFeed(options, runtime);
      // Each worker of a shared job prints its own items, so that together they print each once.
      const folder = job.shared && piped ? undefined : job.folder;
      const claim = folder === undefined ? undefined : claimFeedFolder(folder, template);
      if (folder !== undefined && !claim) {
        this.#taken.push(options);
        continue;
      }
      this.closing.add(() => claim?.release());
      const feed = await openFeed(options, runtime, claim?.journal, (shown) => this.#onPipeClosed(shown));
      feeds[claim ? 'following' : 'direct'].push(this.#closedLater(feed));
    }
    return feeds;
  }

  #closedLater(feed: Feed): Feed {
    this.closing.add(() => feed.close(this.isUnfinished()));
    return feed;
  }

  #onPipeClosed(shown: string): void {
    if (--this.#live === 0) this.runtime.stop('outputClosed');
    else this.runtime.note(`feed ${shown}`, `The reader of ${shown} left early. The other feeds went on.`);
  }
}
