import { createHash } from 'node:crypto';
import { toError } from '../../core/errors.js';
import type { Ending, Runtime } from '../../core/runtime.js';
import { HEARTBEAT, History, type Run } from './store.js';

/** A shorter run is written once, at its end, and so its start pays nothing. */
const FIRST_WRITE = 2000;
const RUNS_COMPARED = 5;

/** Keeps one run's row in the history. A fault of the history is one warning, and nothing more. */
export class HistoryWriter {
  readonly #history: History;
  readonly #started = new Date();
  readonly #scope: string;
  #id?: number;
  #timer?: NodeJS.Timeout;
  #writing: Promise<unknown> = Promise.resolve();
  #warned = false;

  constructor(private readonly runtime: Runtime) {
    this.#history = new History(runtime.settings.workDir);
    this.#scope = scopeOf(runtime);
  }

  /** Writes the row now and then, so that a run that is killed leaves one too. */
  start(wait = FIRST_WRITE): void {
    this.#timer = setTimeout(() => {
      const stats = { ...this.runtime.stats.toJSON(), elapsedMs: Date.now() - this.#started.getTime() };
      this.#write({ reason: null, ok: false, stats, breaches: [] });
      this.start(HEARTBEAT);
    }, wait).unref();
  }

  /** The items of the latest good runs that were asked for the same and ended the same way, newest first. */
  async earlierItems(reason: string): Promise<number[]> {
    const like = { spider: this.runtime.name, scope: this.#scope, reason, ok: 1 };
    const runs = await this.#history.find(like, RUNS_COMPARED).catch((error) => this.#warn(error));
    return (runs ?? []).map(({ stats }) => stats.items ?? 0);
  }

  async finish({ reason, ok, stats, fault }: Ending, breaches: string[]): Promise<void> {
    clearTimeout(this.#timer);
    const neverBegan = fault?.name === 'UsageError' && this.#id === undefined;
    if (!neverBegan) this.#write({ reason, ok, stats, breaches });
    await this.#writing;
    this.#history.close();
  }

  #write(state: Pick<Run, 'reason' | 'ok' | 'stats' | 'breaches'>): void {
    const times = { started: this.#started.toISOString(), updated: new Date().toISOString() };
    this.#writing = this.#writing
      .then(async () => {
        const run = { spider: this.runtime.name, scope: this.#scope, ...times, ...state };
        this.#id = await this.#history.save(run, this.#id);
      })
      .catch((error) => this.#warn(error));
  }

  #warn(error: unknown): undefined {
    if (!this.#warned) this.runtime.log.warn('%s', `${toError(error).message} The crawl is not affected.`);
    this.#warned = true;
  }
}

/** Arguments may hold secrets: only a hash is stored, and it leaves out those that are named like one. */
function scopeOf({ args, settings: { maxPages, maxItems, maxDepth, maxTime } }: Runtime): string {
  const named = Object.entries(args).filter(([key]) => !/auth|cookie|pass|secret|token|api.?key/i.test(key));
  const asked = [named.map(([key, value]) => `${key}=${String(value)}`).sort(), maxPages, maxItems, maxDepth, maxTime];
  return createHash('sha256').update(JSON.stringify(asked)).digest('hex').slice(0, 12);
}
