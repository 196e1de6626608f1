import type { Runtime } from '../../../core/runtime.js';
import { unlessAborted, within } from '../../../util/deadline.js';
import { LruMap } from '../../../util/lru-map.js';
import type { Instance } from '../launch/instance.js';
import { Context, type Profile } from './context.js';

/** Contexts with no tab are kept for their HTTP cache. */
const MAX_IDLE = 8;
const MAX_PROFILES = 1000;
const OPEN_TIMEOUT = 90_000;

/** Fails, and gives the browser up, if it does not open a context or a tab. */
export function opening<Result>(instance: Instance, work: Promise<Result>): Promise<Result> {
  return within(OPEN_TIMEOUT, unlessAborted(instance.gone, work), () => {
    instance.kill();
    return new Error('the browser did not open a tab');
  });
}

/**
 * The open contexts, one for each profile. There are at most as many as tabs, and `MAX_IDLE` more.
 * A service worker belongs to a whole context, and would answer the other tabs' pages. So once a profile has met one, each
 * of its tabs gets a context of its own, where each page's worker is removed after it.
 */
export class Contexts {
  readonly #byKey = new Map<string, Promise<Context>>();
  readonly #idle = new Set<Context>();
  /** Each open context, with the entry of `#byKey` that it came from. */
  readonly #open = new Map<Context, { key: string; entry: Promise<Context> }>();
  readonly #exclusive = new LruMap<true>(MAX_PROFILES);

  constructor(private readonly runtime: Runtime) {}

  mustRetire(context: Context): boolean {
    if (context.hasServiceWorker) this.#exclusive.set(context.profile.key, true);
    if (!context.isExclusive && this.#exclusive.get(context.profile.key)) return true;
    return (
      !context.instance.alive || context.isOutdated || context.pages >= this.runtime.settings.browser.pagesPerContext
    );
  }

  /** The profile's context, for the tab in the pool's place `slot`. Pair it with `release`. */
  async hold(instance: Instance, profile: Profile, slot: number, origin?: string): Promise<Context> {
    for (;;) {
      const key = this.#exclusive.get(profile.key) ? `${profile.key} ${slot}` : profile.key;
      const entry = this.#byKey.get(key) ?? this.#create(key, instance, profile, origin);
      const context = await entry;
      if (!this.#open.has(context)) continue;
      this.#idle.delete(context);
      context.tabs++;
      if (!this.mustRetire(context)) return context;
      this.#unlist(context);
      await this.release(context);
      if (!instance.alive) throw new Error('the browser has closed');
    }
  }

  async release(context: Context): Promise<void> {
    if (--context.tabs > 0) return;
    if (this.mustRetire(context) || context.hasServiceWorker) return this.#close(context);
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

  #create(key: string, instance: Instance, profile: Profile, origin?: string): Promise<Context> {
    const options = { origin, isExclusive: key !== profile.key };
    const entry: Promise<Context> = opening(instance, Context.open(this.runtime, instance, profile, options)).then(
      (context) => {
        this.runtime.stats.inc('browser.contexts');
        this.#open.set(context, { key, entry });
        return context;
      },
      (error) => {
        this.#byKey.delete(key);
        throw error;
      },
    );
    this.#byKey.set(key, entry);
    return entry;
  }

  #unlist(context: Context): void {
    const { key = '', entry } = this.#open.get(context) ?? {};
    if (this.#byKey.get(key) === entry) this.#byKey.delete(key);
  }

  #close(context: Context): Promise<void> {
    this.#unlist(context);
    this.#idle.delete(context);
    this.#open.delete(context);
    return context.close();
  }
}
