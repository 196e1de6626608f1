import { randomUUID } from 'node:crypto';
import type { JobStore, Table } from '../../core/runtime.js';

/** A pause that its worker has not renewed for this long is void, as when that worker has died. */
const HOLD = 12_000;

interface SharedPause {
  worker: string;
  /** By that worker's clock, so it tells only that the entry has changed. */
  renewed: number;
  givenUp?: boolean;
}

/** The hosts that the workers of a shared job have paused. One worker probes each, and the others wait for its word. */
export class SharedPauses {
  readonly #worker = randomUUID();
  readonly #table: Table<SharedPause>;
  /** The hosts that were given up before this worker began, which it tries anew. */
  #earlier?: Promise<void>;
  /** By host: the last renewal, and when this worker first saw it. */
  #seen = new Map<string, { renewed: number; at: number }>();

  constructor(job: JobStore) {
    this.#table = job.table('pausedHosts');
  }

  /** Tells whether this worker is the one to probe the host. */
  async claim(host: string): Promise<boolean> {
    await this.#forgetGivenUp();
    const added = await this.#table.add(host, { worker: this.#worker, renewed: Date.now() });
    return added || (await this.#table.get(host))?.worker === this.#worker;
  }

  renew(host: string, givenUp: boolean): Promise<void> {
    return this.#table.set(host, { worker: this.#worker, renewed: Date.now(), givenUp });
  }

  release(host: string): Promise<void> {
    return this.#table.delete(host);
  }

  /** The hosts that other workers have paused, each with whether it is given up. */
  async ofOthers(): Promise<Map<string, boolean>> {
    await this.#forgetGivenUp();
    const hosts = new Map<string, boolean>();
    const before = this.#seen;
    this.#seen = new Map();
    for await (const [host, { worker, renewed, givenUp = false }] of this.#table.entries()) {
      if (worker === this.#worker) continue;
      const last = before.get(host);
      const at = last?.renewed === renewed ? last.at : performance.now();
      this.#seen.set(host, { renewed, at });
      if (givenUp || performance.now() - at < HOLD) hosts.set(host, givenUp);
      else await this.#table.delete(host);
    }
    return hosts;
  }

  #forgetGivenUp(): Promise<void> {
    this.#earlier ??= (async () => {
      for await (const [host, { givenUp }] of this.#table.entries()) if (givenUp) await this.#table.delete(host);
    })();
    return this.#earlier;
  }
}
