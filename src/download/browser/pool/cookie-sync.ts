import type { BrowserContext } from 'playwright';
import { coalesce } from '../../../util/coalesce.js';
import type { Identity } from '../../sessions/identity.js';
import { changesBetween, cookieEntry, type Entries, parseCookie, type StoredCookie } from '../../sessions/state.js';

/** Chromium gives all of a context's cookies or none. Past this many, they are not read after every page. */
const MANY = 300;
const PAUSE_WITH_MANY = 1000;

/** Carries cookies both ways between a session's jar and one browser context. */
export class CookieSync {
  /** What each side held when they last agreed. They spell the same cookie a little differently. */
  #inJar = new Map<string, string>();
  #inBrowser: Entries = new Map();
  #pushed = 0;
  #readAt = 0;
  #unread = false;
  #timer?: NodeJS.Timeout;

  constructor(
    private readonly context: BrowserContext,
    private readonly session: Identity,
  ) {
    session.sources.add(this.flush);
  }

  /** Gives the browser whatever the jar has learnt elsewhere. */
  async beforePage(): Promise<void> {
    for (const source of this.session.sources) if (source !== this.flush) await source();
    if (this.#pushed !== this.session.jar.revision) await this.#exchange();
  }

  async afterPage(): Promise<void> {
    this.#unread = true;
    if (this.#inBrowser.size < MANY || performance.now() - this.#readAt > PAUSE_WITH_MANY) return this.#exchange();
    this.#timer ??= setTimeout(this.flush, PAUSE_WITH_MANY).unref();
  }

  readonly flush = (): Promise<void> | undefined => (this.#unread ? this.#exchange().catch(() => {}) : undefined);

  async close(): Promise<void> {
    await this.flush();
    this.session.sources.delete(this.flush);
  }

  readonly #exchange = coalesce(async () => {
    if (this.#unread) await this.#pull();
    if (this.#pushed !== this.session.jar.revision) await this.#push();
  });

  async #pull(): Promise<void> {
    clearTimeout(this.#timer);
    this.#timer = undefined;
    this.#unread = false;
    const { jar } = this.session;
    const now = new Map((await this.context.cookies()).map(cookieEntry));
    this.#readAt = performance.now();
    // Where both sides changed one cookie, the jar's stands.
    const changes = changesBetween(this.#inBrowser, now).filter(
      ([key]) => jar.entries.get(key) === this.#inJar.get(key),
    );
    this.#inBrowser = now;
    jar.apply(changes);
    for (const [key, value] of changes) {
      if (value === null) this.#inJar.delete(key);
      else this.#inJar.set(key, value);
    }
  }

  async #push(): Promise<void> {
    const { jar } = this.session;
    const { revision } = jar;
    const before = this.#inJar;
    const changes = changesBetween(before, jar.entries);
    this.#inJar = new Map(jar.entries);
    const cookies = changes.map(([key, value]): StoredCookie => {
      const cookie = parseCookie(value ?? (before.get(key) as string));
      return value === null ? { ...cookie, expires: 1 } : cookie;
    });
    if (cookies.length > 0) {
      // One cookie that the browser refuses fails its whole batch.
      await this.context
        .addCookies(cookies)
        .catch(() => Promise.allSettled(cookies.map((one) => this.context.addCookies([one]))));
      await this.#noteTaken(changes.map(([key]) => key));
    }
    this.#pushed = revision;
  }

  /** Pages in other tabs may have set cookies meanwhile, so only those that we pushed count as seen. */
  async #noteTaken(keys: string[]): Promise<void> {
    const now = new Map((await this.context.cookies()).map(cookieEntry));
    const seen = new Map(this.#inBrowser);
    for (const key of keys) {
      const [taken, pushed] = [now.get(key), this.#inJar.get(key)];
      if (taken && pushed && parseCookie(taken).value === parseCookie(pushed).value) seen.set(key, taken);
      else seen.delete(key);
    }
    this.#inBrowser = seen;
  }
}
