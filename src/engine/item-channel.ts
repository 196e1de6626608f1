import type { Item } from '../core/events.js';
import type { Feed } from '../core/output.js';
import type { Runtime } from '../core/runtime.js';
import { type Deferred, deferred } from '../util/deferred.js';

/** A feed that a program reads. Each write waits until its items have been taken. */
export class ItemChannel {
  #offer?: { items: readonly Item[]; taken: Deferred };
  #asleep?: Deferred;
  #ended = false;
  #position = 0;
  /** Items after which the reader has asked for more, and so has dealt with. */
  #done = 0;

  /** With a job in a folder, reading carries on after the last item that an earlier run's reader took. */
  async open({ job }: Runtime): Promise<Feed> {
    const table = job.table<number>('reader');
    const resumes = job.durable && !job.shared;
    this.#position = (resumes && (await table.get('position'))) || 0;
    const remember = async (): Promise<void> => (resumes ? table.set('position', this.#position) : undefined);
    return {
      held: this.#position,
      sent: () => this.#done,
      write: async (items) => {
        if (this.#ended) return;
        const taken = deferred();
        this.#offer = { items, taken };
        this.#asleep?.resolve();
        await taken.promise;
        await remember();
      },
      close: remember,
    };
  }

  async *read(): AsyncGenerator<Item, void> {
    while (!this.#ended) {
      const offer = this.#offer;
      if (!offer) {
        this.#asleep = deferred();
        await this.#asleep.promise;
        continue;
      }
      for (const item of offer.items) {
        this.#position++;
        yield item;
        this.#done++;
      }
      this.#offer = undefined;
      offer.taken.resolve();
    }
  }

  end(): void {
    this.#ended = true;
    this.#offer?.taken.resolve();
    this.#asleep?.resolve();
  }
}
