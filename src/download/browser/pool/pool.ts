import {
  DownloadError,
  FatalError,
  IgnoreRequest,
  NotSent,
  redactUrl,
  toError,
  UsageError,
} from '../../../core/errors.js';
import { hostOf } from '../../../core/fingerprint.js';
import type { Request } from '../../../core/request.js';
import type { Runtime } from '../../../core/runtime.js';
import { SENDING } from '../../../core/sending.js';
import type { RenderPlan } from '../../page/plan.js';
import { faultOf } from '../faults.js';
import type { Browsers } from '../launch/browsers.js';
import type { Instance } from '../launch/instance.js';
import type { Profile } from './context.js';
import { Contexts, opening } from './contexts.js';
import { LOOK_EVERY, PoolSize, poolLimits, tabsAhead } from './pool-size.js';
import { type Slot, Slots } from './slots.js';
import { Tab } from './tab.js';

/** What the control `tabs` tells of each. */
export interface TabState {
  id: number;
  state: 'closed' | 'idle' | 'busy';
  url?: string;
  session?: string;
  pages: number;
  /** Bytes that its last page's objects and buffers took. */
  memory: number;
  /** A JPEG of its window, while it is busy. */
  thumbnail?: () => Promise<Buffer>;
}

/** Lends tabs, and replaces those that must retire. */
export class Pool {
  readonly #slots: Slots<Tab>;
  readonly #size: PoolSize;
  readonly #contexts: Contexts;
  readonly #retiring = new Set<Promise<void>>();
  /** How many more tabs to open before they are asked for. */
  #ahead: number;
  /** The next tab that comes back is closed, and its place goes. */
  #shrinks = false;
  #sizing?: NodeJS.Timeout;
  #warming?: Promise<unknown>;
  #openingAhead?: Promise<void>;

  constructor(
    private readonly runtime: Runtime,
    private readonly browsers: Browsers,
  ) {
    const { least, most } = poolLimits(runtime.settings);
    const { browser, debug } = runtime.settings;
    this.#slots = new Slots(least, browser.headed || debug.trace ? 0 : Math.ceil(least / 2));
    this.#size = new PoolSize({ least, most });
    this.#contexts = new Contexts(runtime);
    this.#ahead = tabsAhead(runtime.settings);
  }

  /** Opens the first tab before its request has come through the middleware. A failure shows again when it does. */
  warm(profile: Profile): void {
    if (this.#slots.all.some(({ key }) => key)) return;
    this.#warming ??= this.browsers
      .get(profile.visual)
      .then((instance) => this.#slots.fillOne(profile.key, (slot) => this.#open(slot, instance, profile)))
      .catch(() => {});
  }

  /** Runs `work` on a tab of `profile`, once one is free. The tab comes back whatever happens. */
  async use<Result>(plan: RenderPlan, profile: Profile, work: (tab: Tab) => Promise<Result>): Promise<Result> {
    const { request } = plan;
    await this.#warming;
    const slot = await this.#slots.take(profile.key, hostOf(request.url));
    let instance: Instance | undefined;
    try {
      this.runtime.signal.throwIfAborted();
      request[SENDING]?.check();
      instance = await this.browsers.get(profile.visual);
      for (;;) {
        const kept = slot.held;
        const unfit = kept && (this.#whyRetire(kept) ?? this.#whyUnfit(kept, request, profile));
        if (unfit) await this.#retire(slot, unfit);
        slot.held ??= await this.#open(slot, instance, profile, new URL(request.url).origin);
        this.#openingAhead ??= this.#openAhead(instance, profile);
        request[SENDING]?.check();
        this.#sizing ??= setTimeout(() => this.#resize(), LOOK_EVERY).unref();
        const { context } = slot.held;
        const { result, overlapped } = await context.watchOverlap(work(slot.held));
        // It may have met another tab's service worker, and is read again alone where that does no harm.
        const isMixed = overlapped && context.hasServiceWorker;
        if (!isMixed || plan.acts || request.method !== 'GET') return result;
      }
    } catch (error) {
      if (error instanceof NotSent) throw error;
      if (slot.held) slot.held.retireReason ??= 'failure';
      throw instance && !this.runtime.signal.aborted ? await blame(error, instance, request) : error;
    } finally {
      this.#ahead = 0;
      this.#giveBack(slot);
    }
  }

  states(): TabState[] {
    return this.#slots.all.map(({ held: tab }, id) => {
      const url = tab?.driver.navigation?.request.url;
      return {
        id,
        state: url ? 'busy' : tab ? 'idle' : 'closed',
        url: url && redactUrl(url),
        session: tab?.context.profile.session.name,
        pages: tab?.pages ?? 0,
        memory: tab?.memory ?? 0,
        thumbnail: url ? () => tab.thumbnail() : undefined,
      };
    });
  }

  /** Brings every session up to date, before the browser closes. */
  async flush(): Promise<void> {
    await Promise.all([...this.#retiring, this.#warming, this.#openingAhead]);
    await this.#contexts.flush();
  }

  /** It looks again for as long as a tab is in use. */
  #resize(): void {
    const { size: tabs, busy, waiting } = this.#slots;
    const change = this.#size.look({ tabs, busy, waiting });
    if (change !== 0) this.#shrinks = change < 0;
    for (let more = change; more > 0; more--) {
      this.runtime.stats.inc('browser.tabs.added');
      this.#slots.add();
    }
    this.#sizing = busy > 0 ? setTimeout(() => this.#resize(), LOOK_EVERY).unref() : undefined;
  }

  /** The first page leaves a core idle, and its links will want tabs all at once. A failure shows when one is needed. */
  async #openAhead(instance: Instance, profile: Profile): Promise<void> {
    const open = (slot: Slot<Tab>): Promise<Tab> => this.#open(slot, instance, profile);
    while (this.#ahead-- > 0 && (await this.#slots.fillOne(profile.key, open).catch(() => false)));
  }

  async #open(slot: Slot<Tab>, instance: Instance, profile: Profile, origin?: string): Promise<Tab> {
    const context = await this.#contexts.hold(instance, profile, slot.id, origin);
    try {
      const tab = await opening(instance, Tab.open(context));
      this.runtime.stats.inc('browser.tabs.opened');
      return tab;
    } catch (error) {
      await this.#contexts.release(context);
      throw error;
    }
  }

  #whyRetire(tab: Tab): string | undefined {
    const { pagesPerTab, maxTabMemory } = this.runtime.settings.browser;
    if (!tab.context.instance.alive) return 'browser';
    if (tab.retireReason) return tab.retireReason;
    if (tab.pages >= pagesPerTab || this.#contexts.mustRetire(tab.context)) return 'pages';
    return tab.memory > maxTabMemory * 2 ** 20 ? 'memory' : undefined;
  }

  #whyUnfit(tab: Tab, request: Request, profile: Profile): string | undefined {
    if (tab.context.profile.key !== profile.key) return 'session';
    return request.tries?.action ? 'retry' : undefined;
  }

  /** A retired tab is closed while its response goes on its way. */
  #giveBack(slot: Slot<Tab>): void {
    const goes = this.#shrinks && slot.held !== undefined && !slot.spare;
    if (goes) {
      this.#shrinks = false;
      this.#slots.remove(slot);
    }
    const reason = goes ? 'surplus' : slot.held && this.#whyRetire(slot.held);
    if (!reason) {
      this.#slots.give(slot);
      return;
    }
    const retiring = this.#retire(slot, reason)
      .catch((error) => this.runtime.fail(toError(error), 'A session could not be saved'))
      .finally(() => {
        this.#retiring.delete(retiring);
        if (!goes) this.#slots.give(slot);
      });
    this.#retiring.add(retiring);
  }

  async #retire(slot: Slot<Tab>, reason: string): Promise<void> {
    const tab = slot.held as Tab;
    slot.held = undefined;
    this.runtime.stats.tally('browser.tabs.retired', reason);
    await tab.close();
    await this.#contexts.release(tab.context);
  }
}

/** A browser that dies or hangs makes its pages fail in many ways, none of which is the request's fault. */
async function blame(error: unknown, instance: Instance, { url }: Request): Promise<unknown> {
  if ([IgnoreRequest, UsageError, FatalError].some((kind) => error instanceof kind)) return error;
  if (!(await instance.answers())) return new DownloadError('browser', url, 'the browser went away', { cause: error });
  return error instanceof DownloadError ? error : faultOf(url, toError(error).message, error);
}
