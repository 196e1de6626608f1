import { setTimeout as sleep } from 'node:timers/promises';
import type { Settings } from '../../core/settings/schema.js';
import { unlessAborted } from '../../util/deadline.js';

const MIN_GAP = 100;
const MAX_GAP = 30_000;

export interface Probes {
  /** Lets one of the host's waiting requests through, and resolves when that has ended. */
  waiting(): Promise<void>;
  /** Asks again for a URL that the host served well. It ends the pause if that answers. */
  known?(): Promise<void>;
}

/** The time for which one host gets nothing but probes. */
export class Pause {
  readonly since = performance.now();
  /** No probe goes before this time, by the host's own `Retry-After`. */
  notBefore = 0;
  /** This worker does the probing. */
  leads = false;
  /** It waits for a request to probe with. */
  idle = false;
  givenUp = false;
  readonly #ender = new AbortController();

  end(): void {
    this.#ender.abort();
  }

  get ended(): boolean {
    return this.#ender.signal.aborted;
  }

  /**
   * Probes with growing gaps, until the pause ends or `maxOutage` has passed. The two kinds take turns: a waiting
   * request may be a bad page, and a known URL may have expired.
   */
  async probe({ retryDelay, maxOutage }: Settings, probes: Probes): Promise<void> {
    const { signal } = this.#ender;
    const deadline = this.since + maxOutage;
    const waiting = async (): Promise<void> => {
      this.idle = true;
      await unlessAborted(signal, probes.waiting());
      this.idle = false;
    };
    try {
      for (let round = 0; this.notBefore <= deadline; round++) {
        const gap = Math.min(Math.max(retryDelay, MIN_GAP) * 2 ** Math.min(round, 30), MAX_GAP);
        const due = Math.max(Math.min(performance.now() + gap, deadline), this.notBefore);
        await sleep(Math.max(0, due - performance.now()), undefined, { signal });
        const known = round % 2 === 1 || due >= deadline ? probes.known : undefined;
        if (!known || due >= deadline) await waiting();
        if (!this.ended) await known?.();
        if (due >= deadline) return;
      }
    } catch (error) {
      if (!this.ended) throw error;
    }
  }
}
