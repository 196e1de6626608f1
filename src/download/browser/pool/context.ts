import type { BrowserContext, BrowserContextOptions } from 'playwright';
import { UsageError } from '../../../core/errors.js';
import type { Runtime } from '../../../core/runtime.js';
import { authIn } from '../../../network/credentials.js';
import { script } from '../../page/agent.js';
import type { Identity } from '../../sessions/identity.js';
import { NO_ENTRIES } from '../../sessions/local-storage.js';
import { type Changes, changesBetween, type Entries } from '../../sessions/state.js';
import type { ProxySettings } from '../driver/driver.js';
import type { Instance } from '../launch/instance.js';
import type { RelayPlan } from '../relay/relays.js';
import { CookieSync } from './cookie-sync.js';

/** All that two requests must have in common to share a browser context. */
export interface Profile {
  key: string;
  session: Identity;
  proxy?: string;
  relay?: RelayPlan;
  userAgent: string;
  visual: boolean;
}

/** A browser context that stands in for a session. It can be closed at any time, since it writes back after each page. */
export class Context {
  tabs = 0;
  pages = 0;
  /** A page has registered a service worker, which may still be there. */
  hasServiceWorker = false;
  readonly cookies: CookieSync;
  /** The revision of the session's IndexedDB that it holds. */
  #databases: number;
  #working = 0;
  #works = 0;

  private constructor(
    readonly instance: Instance,
    readonly handle: BrowserContext,
    readonly profile: Profile,
    /** It serves one tab only. */
    readonly isExclusive: boolean,
    /** Its local storage, as far as we know it. */
    private readonly storage: Map<string, Entries>,
    databases: number,
  ) {
    this.#databases = databases;
    this.cookies = new CookieSync(handle, profile.session);
    handle.on('serviceworker', () => {
      this.hasServiceWorker = true;
    });
  }

  /** `origin` is that of its first request, if that is certain. */
  static async open(
    runtime: Runtime,
    instance: Instance,
    profile: Profile,
    { origin, isExclusive }: { origin?: string; isExclusive: boolean },
  ): Promise<Context> {
    const { session } = profile;
    const { revision } = session.databases;
    // Playwright opens a page of its own to fill storage, which the first tab can do for its own origin.
    const origins = session.storageState().origins.filter((one) => one.origin !== origin || one.indexedDB);
    const storage = new Map(origins.map((one) => [one.origin, session.storage.get(one.origin)]));
    const network = instance.interceptor.contextOptions(proxySettings(profile.proxy));
    const relay = await profile.relay?.open();
    const options: BrowserContextOptions = {
      ...session.traits.emulation,
      userAgent: profile.userAgent,
      locale: session.locale,
      ...network,
      ...(relay && { proxy: { server: relay.server, bypass: profile.relay?.bypass } }),
      storageState: origins.length > 0 ? { cookies: [], origins } : undefined,
      ignoreHTTPSErrors: runtime.settings.ignoreTlsErrors,
      acceptDownloads: true,
    };
    const handle = await instance.browser.newContext(options).catch((error) => {
      relay?.close();
      throw error;
    });
    handle.on('close', () => relay?.close());
    try {
      await handle.addInitScript(script('agent'));
    } catch (error) {
      await instance.orKill(handle.close());
      throw error;
    }
    return new Context(instance, handle, profile, isExclusive, storage, revision);
  }

  /** Another context or worker has signed in since, and only a new context can be given its IndexedDB. */
  get isOutdated(): boolean {
    return this.#databases !== this.profile.session.databases.revision;
  }

  async saveDatabases(): Promise<void> {
    const { databases } = this.profile.session;
    databases.replace((await this.handle.storageState({ indexedDB: true })).origins);
    this.#databases = databases.revision;
  }

  /** Awaits a tab's work, and tells whether another tab's went on meanwhile. */
  async watchOverlap<Result>(work: Promise<Result>): Promise<{ result: Result; overlapped: boolean }> {
    const [wasBusy, number] = [this.#working++ > 0, ++this.#works];
    const result = await work.finally(() => this.#working--);
    return { result, overlapped: wasBusy || this.#works > number };
  }

  /** Has `write` put in what the session has learnt of `origin`'s local storage elsewhere. */
  async catchUp(origin: string, write: (changes: Changes) => Promise<void>): Promise<void> {
    const [held, due] = [this.storage.get(origin) ?? NO_ENTRIES, this.profile.session.storage.get(origin)];
    if (held === due) return;
    const changes = changesBetween(held, due);
    if (changes.length > 0) await write(changes);
    if ((this.storage.get(origin) ?? NO_ENTRIES) === held) this.#note(origin, due);
  }

  /** Takes what a page found in its local storage. */
  report(origin: string, now: Entries): void {
    const changes = changesBetween(this.storage.get(origin) ?? NO_ENTRIES, now);
    if (changes.length === 0) return;
    this.#note(origin, now);
    this.profile.session.storage.apply(origin, changes);
  }

  async close(): Promise<void> {
    await this.instance.orKill(this.cookies.close().then(() => this.handle.close()));
    await this.profile.session.sync();
  }

  #note(origin: string, entries: Entries): void {
    if (entries.size > 0) this.storage.set(origin, entries);
    else this.storage.delete(origin);
  }
}

export function proxySettings(proxy: string | undefined): ProxySettings {
  if (!proxy) return undefined;
  const url = new URL(proxy);
  const server = `${url.protocol}//${url.host}`;
  const auth = authIn(url);
  if (!auth) return { server };
  if (url.protocol.startsWith('socks')) {
    throw new UsageError(`A browser cannot log in to the SOCKS proxy ${server}. Use an HTTP proxy, or render: false.`);
  }
  return { server, ...auth };
}
