import type { BrowserContext } from 'playwright';
import { UsageError } from '../../core/errors.js';
import { pageScript } from '../../core/package.js';
import type { Runtime } from '../../core/runtime.js';
import { authIn } from '../../net/credentials.js';
import { preparePages } from '../page/visit.js';
import type { Identity } from '../sessions/identity.js';
import { NO_ENTRIES } from '../sessions/local-storage.js';
import { type Changes, changesBetween, type Entries } from '../sessions/state.js';
import { CookieSync } from './cookie-sync.js';
import type { Instance } from './instance.js';
import type { ProxySettings } from './wire.js';

/** All that two requests must have in common to share a browser context. */
export interface Profile {
  key: string;
  session: Identity;
  proxy?: string;
  userAgent: string;
  visual: boolean;
}

/** A browser context that stands in for a session. It can be closed at any time, since it writes back after each page. */
export class Context {
  tabs = 0;
  pages = 0;
  readonly cookies: CookieSync;

  private constructor(
    readonly instance: Instance,
    readonly handle: BrowserContext,
    readonly profile: Profile,
    /** Its local storage, as far as we know it. */
    private readonly storage: Map<string, Entries>,
  ) {
    this.cookies = new CookieSync(handle, profile.session);
  }

  /** `origin` is that of its first request, if that is certain. */
  static async open(runtime: Runtime, instance: Instance, profile: Profile, origin?: string): Promise<Context> {
    const { session } = profile;
    // Playwright opens a page of its own to fill storage, which the first tab can do for its own origin.
    const origins = session.storageState().origins.filter((one) => one.origin !== origin || one.indexedDB);
    const storage = new Map(origins.map((one) => [one.origin, session.storage.get(one.origin)]));
    const handle = await instance.browser.newContext({
      ...session.traits.emulation,
      userAgent: profile.userAgent,
      locale: session.locale,
      proxy: instance.wire.contextProxy(proxySettings(profile.proxy)),
      storageState: origins.length > 0 ? { cookies: [], origins } : undefined,
      ignoreHTTPSErrors: runtime.settings.ignoreTlsErrors,
      acceptDownloads: true,
      // A worker would answer navigations behind the gate's back, and make a kept tab differ from a fresh one.
      serviceWorkers: 'block',
    });
    try {
      if (!instance.visual) await handle.addInitScript(pageScript('images-off'));
      await preparePages(handle, runtime);
    } catch (error) {
      await instance.orKill(handle.close());
      throw error;
    }
    return new Context(instance, handle, profile, storage);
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
