import { unlessAborted, within } from '../../core/deadline.js';
import type { Runtime } from '../../core/runtime.js';
import { Context, type Profile } from './context.js';
import type { Instance } from './instance.js';

/** Contexts with no tab are kept for their HTTP cache. */
const MAX_IDLE = 8;
const OPEN_TIMEOUT = 90_000;

/** Fails, and gives the browser up, if it does not open a context or a tab. */
export function opening<Result>(instance: Instance, work: Promise<Result>): Promise<Result> {
  return within(OPEN_TIMEOUT, unlessAborted(instance.gone, work), () => {
    instance.kill();
    return new Error('the browser did not open a tab');
  });
}

/** The open contexts, one for each profile. There are at most as many as tabs, and `MAX_IDLE` more. */
export class Contexts {
  readonly #byKey = new Map<string, Promise<Context>>();
  readonly #idle = new Set<Context>();
  /** Each open context, with the entry of `#byKey` that it came from. */
  readonly #open = new Map<Context, Promise<Context>>();

  constructor(private readonly runtime: Runtime) {}

  isSpent(context: Context): boolean {
    return !context.instance.alive || context.pages >= this.runtime.settings.browser.pagesPerContext;
  }

  /** The profile's context, for one more tab. Pair it with `release`. */
  async hold(instance: Instance, profile: Profile, origin?: string): Promise<Context> {
    for (;;) {
      const entry = this.#byKey.get(profile.key) ?? this.#create(instance, profile, origin);
      const context = await entry;
      if (!this.#open.has(context)) continue;
      this.#idle.delete(context);
      context.tabs++;
      if (!this.isSpent(context)) return context;
      this.#unlist(context);
      await this.release(context);
      if (!instance.alive) throw new Error('the browser has closed');
    }
  }

  async release(context: Context): Promise<void> {
    if (--context.tabs > 0) return;
    if (this.isSpent(context)) return this.#close(context);
    this.#idle.add(context);
    if (this.#idle.size > MAX_IDLE) await this.#close(this.#idle.values().next().value as Context);
  }

  /** Brings every session up to date. */
  async flush(): Promise<void> {
    for (const { instance, cookies, profile } of this.#open.keys()) {
      await instance.orKill(cookies.close());
      await profile.session.sync();
    }
  }

  #create(instance: Instance, profile: Profile, origin?: string): Promise<Context> {
    const entry: Promise<Context> = opening(instance, Context.open(this.runtime, instance, profile, origin)).then(
      (context) => {
        this.runtime.stats.inc('browser.contexts');
        this.#open.set(context, entry);
        return context;
      },
      (error) => {
        this.#byKey.delete(profile.key);
        throw error;
      },
    );
    this.#byKey.set(profile.key, entry);
    return entry;
  }

  #unlist(context: Context): void {
    if (this.#byKey.get(context.profile.key) === this.#open.get(context)) this.#byKey.delete(context.profile.key);
  }

  #close(context: Context): Promise<void> {
    this.#unlist(context);
    this.#idle.delete(context);
    this.#open.delete(context);
    return context.close();
  }
}
