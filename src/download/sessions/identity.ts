import type { BrowserContextOptions } from 'playwright';
import type { Session } from '../../core/download.js';
import type { JobStore } from '../../core/runtime.js';
import { Databases } from './databases.js';
import { Jar } from './jar.js';
import { Keeper } from './keeper.js';
import { LocalStorage } from './local-storage.js';
import { cookieEntry, parseCookie, type StorageState } from './state.js';

/** What the settings say of a session. */
export interface Traits {
  userAgent: string;
  locale?: string;
  proxy?: string;
  /** The window, the device and the time zone. */
  emulation: BrowserContextOptions;
  /** What it starts from, when the job does not know it yet. */
  initial?: StorageState;
}

/** A session in full: what HTTP sees of it, and what browser contexts are made from and write back to. */
export class Identity implements Session {
  readonly userAgent: string;
  readonly locale?: string;
  readonly proxy?: string;
  readonly jar = new Jar();
  readonly storage = new LocalStorage();
  readonly databases = new Databases();
  readonly ready: Promise<void>;
  /** Each brings in the cookies that a browser context has set and not yet reported. */
  readonly sources = new Set<() => Promise<void> | undefined>();
  readonly #keeper: Keeper;
  #durable: boolean;
  #saved = false;

  constructor(
    readonly name: string,
    readonly traits: Traits,
    job: JobStore,
  ) {
    this.userAgent = traits.userAgent;
    this.locale = traits.locale;
    this.proxy = traits.proxy;
    this.#durable = job.durable;
    this.#keeper = new Keeper(job, name, this.jar, this.storage, this.databases);
    this.databases.replace(traits.initial?.origins ?? []);
    this.ready = this.#keeper.read().then((known) => {
      if (!known && traits.initial) this.#load(traits.initial);
      this.#saved = this.jar.entries.size + this.storageState().origins.length > 0;
    });
  }

  hasSavedState(): boolean {
    return this.#saved;
  }

  async cookieHeader(url: string): Promise<string> {
    for (const source of this.sources) await source();
    return this.jar.header(url);
  }

  async storeCookies(url: string, setCookies: readonly string[]): Promise<void> {
    if (setCookies.length === 0) return;
    for (const setCookie of setCookies) this.jar.receive(url, setCookie);
    await this.sync();
  }

  /** Call it after a change. A job that ends with the run is written to only for sessions that leave memory. */
  async sync(): Promise<void> {
    if (this.#durable) await this.#keeper.sync();
  }

  /** Readies it to leave memory. */
  evict(): Promise<void> {
    this.#durable = true;
    return this.sync();
  }

  storageState(): StorageState {
    const databases = this.databases.all();
    const origins = new Set([...this.storage.all().keys(), ...databases.keys()]);
    return {
      cookies: [...this.jar.entries.values()].map(parseCookie),
      origins: [...origins].map((origin) => ({
        origin,
        localStorage: [...this.storage.get(origin)].map(([name, value]) => ({ name, value })),
        indexedDB: databases.get(origin),
      })),
    };
  }

  #load({ cookies, origins }: StorageState): void {
    this.jar.apply(cookies.map(cookieEntry));
    for (const { origin, localStorage } of origins) {
      this.storage.apply(
        origin,
        localStorage.map(({ name, value }) => [name, value]),
      );
    }
  }
}
