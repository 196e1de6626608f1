import type { Frame, Page, Response as PageResponse } from 'playwright';
import type { Leaving, Left } from '../../injected/leave.js';
import { callAgent, inFrame } from '../../page/agent.js';
import { navigated } from '../../page/navigations.js';
import type { Changes } from '../../sessions/state.js';
import type { TabStorage } from '../../sessions/tab-storage.js';
import { blankUrl, type Driver } from '../driver/driver.js';
import { isWeb, withoutHash } from '../navigation/navigation.js';
import { type Context, proxySettings } from './context.js';

/** Past this many origins to go back to, a new tab is cheaper. */
const MAX_REVISITS = 3;

export interface Finished {
  retireReason?: string;
}

const originOf = (url: string): string | undefined => URL.parse(url)?.origin;

/** A page that serves one request after another, and gives each what a fresh page would. */
export class Tab {
  pages = 0;
  /** Bytes that its last page's objects and buffers took. */
  memory = 0;
  /** Why it cannot serve another request, once it cannot. */
  retireReason?: string;
  /** Whether its last page's app is left running. */
  running = false;
  /** What its last page left there, for each origin that it visited. */
  readonly sessionStorage = new Map<string, [string, string][]>();
  /** The origins that may have `sessionStorage` in it. */
  readonly #visited = new Set<string>();

  private constructor(
    readonly context: Context,
    readonly page: Page,
    readonly driver: Driver,
  ) {
    page.on('framenavigated', (frame) => {
      const url = frame.url();
      if (isWeb(url)) this.#visited.add(new URL(url).origin);
      if (frame === page.mainFrame()) driver.navigation?.moved(url);
    });
    page.on('response', (response: PageResponse) => {
      if (!response.fromServiceWorker() || navigated(response.request()) !== page.mainFrame()) return;
      driver.navigation?.served({ url: response.url(), status: response.status(), headers: response.headers() });
    });
    page.on('crash', () => this.#lose('crash', 'Page crashed'));
    page.on('close', () => this.#lose('closed', 'Page has been closed'));
  }

  static async open(context: Context): Promise<Tab> {
    const page = await context.handle.newPage();
    const driver = await context.instance.interceptor.attach(page, proxySettings(context.profile.proxy));
    return new Tab(context, page, driver);
  }

  /**
   * Gives it the session's latest state. For a load, which comes with its `sessionStorage`, it also makes sure that going
   * to `url` brings a new document.
   */
  async prepare(url: string, sessionStorage?: TabStorage): Promise<void> {
    const { origin } = new URL(url);
    if (sessionStorage && this.running) await this.#clear(false);
    this.pages++;
    this.context.pages++;
    this.sessionStorage.clear();
    const write = async (area: 'local' | 'session', changes: Changes): Promise<void> => {
      if (changes.length === 0) return;
      const store = (): Promise<unknown> => callAgent(this.driver.evaluate, 'writeStorage', { area, changes });
      await (originOf(this.page.url()) === origin ? store() : this.#onBlankPage(origin, store));
    };
    await Promise.all([
      this.context.cookies.beforePage(),
      this.context
        .catchUp(origin, (changes) => write('local', changes))
        .then(() => write('session', sessionStorage?.get(origin) ?? [])),
    ]);
    // To the same URL, a browser only scrolls, or reloads and keeps the page's history state and position.
    if (!sessionStorage || withoutHash(this.page.url()) !== withoutHash(url)) return;
    await callAgent(this.driver.evaluate, 'setUrl', blankUrl(origin)).catch(() => this.#goto('about:blank'));
  }

  /** Takes the page's storage, and clears the tab unless its app is to `stay`. A page that `isSound` has no request open. */
  async finish({ stay, isSound }: { stay: boolean; isSound: boolean }): Promise<Finished> {
    this.memory = 0;
    // Other origins' storage is read only as they are left.
    this.running = stay && this.#visited.size <= MAX_REVISITS && !(await this.#leave({ mode: 'stay' })).isAhead;
    if (!this.running) await this.#clear(isSound);
    return { retireReason: !this.running && this.#visited.size > 0 ? 'storage' : undefined };
  }

  /** Takes the storage of a page that stays as it is. */
  async readStorage(): Promise<void> {
    await this.#leave({ mode: 'stay' });
  }

  thumbnail(): Promise<Buffer> {
    return this.page.screenshot({ type: 'jpeg', quality: 40, scale: 'css', caret: 'initial', timeout: 2000 });
  }

  close(): Promise<void> {
    return this.context.instance.orKill(this.page.close());
  }

  /** A page that could still act, or that listens for its own end, is left as a visitor leaves it. */
  async #clear(isSound: boolean): Promise<void> {
    const { context, page } = this;
    const { hasServiceWorker } = context;
    const origin = originOf(page.url());
    const frames = page.frames().filter((frame) => frame.parentFrame());
    const byOrigin = new Map(frames.map((frame) => [originOf(frame.url()), frame]));
    const foreign = [...byOrigin.values()].filter((frame) => isWeb(frame.url()) && originOf(frame.url()) !== origin);
    this.running = false;
    await Promise.allSettled(foreign.map((frame) => this.#leave({ mode: 'clear', hasServiceWorker }, frame)));
    const mode = isSound && frames.length === 0 ? 'auto' : 'stop';
    const [{ cleared }] = await Promise.all([this.#leave({ mode, hasServiceWorker }), this.driver.forgetHistory()]);
    const others = [...this.#visited].filter((one) => one !== origin);
    // A service worker of another origin would answer the blank page itself.
    if (hasServiceWorker && others.length > 0) return;
    context.hasServiceWorker &&= !context.isExclusive;

    // A page or a frame that has gone took its storage out of reach, but not out of the tab.
    const revisits = [...(cleared || !isWeb(origin ?? '') ? [] : [origin as string]), ...others.slice(0, MAX_REVISITS)];
    if (!cleared && revisits.length === 0) await this.#goto('about:blank');
    for (const next of revisits) await this.#onBlankPage(next, () => this.#leave({ mode: 'clear' }));
  }

  /** Makes a call into a blank page of `origin`, and leaves no history of the way there. */
  async #onBlankPage(origin: string, call: () => Promise<unknown>): Promise<void> {
    await this.#goto(blankUrl(origin));
    // The page reports its commit before the browser's history has it. Once the page has answered a call, that has it too.
    await call();
    await this.driver.forgetHistory();
  }

  async #leave(leaving: Leaving, frame?: Frame): Promise<Left> {
    const url = (frame ?? this.page).url();
    const left = await callAgent(frame ? inFrame(frame) : this.driver.evaluate, 'leave', leaving);
    if (!frame) this.memory = Math.max(this.memory, left.memory);
    // A page can replace what `leave` calls, so it is believed only about its own origin.
    if (left.origin !== originOf(url)) return left;
    if (left.cleared) this.#visited.delete(left.origin);
    if (!left.storage) return left;
    const texts = (pairs: unknown[][]): [string, string][] => pairs.map(([key, value]) => [String(key), String(value)]);
    this.context.report(left.origin, new Map(texts(left.storage.local)));
    this.sessionStorage.set(left.origin, texts(left.storage.session));
    return left;
  }

  async #goto(url: string): Promise<void> {
    await this.page.goto(url, { timeout: 0, waitUntil: 'commit' });
  }

  #lose(reason: string, message: string): void {
    this.retireReason ??= reason;
    this.driver.navigation?.fail(new Error(message));
  }
}
