import type { Frame, Page } from 'playwright';
import { shortcuts } from '../page/calls.js';
import { type Left, leave } from '../page/in-page/leave.js';
import { type Context, proxySettings } from './context.js';
import { moveTo, writeStorage } from './in-page.js';
import { isWeb, withoutHash } from './navigation.js';
import { blankUrl, type Line } from './wire.js';

/** Past this many origins to go back to, a new tab is cheaper. */
const MAX_REVISITS = 3;

/** A page that serves one request after another, and gives each what a fresh page would. */
export class Tab {
  pages = 0;
  /** Bytes that its scripts held after the last page. */
  memory = 0;
  /** Why it cannot serve another request, once it cannot. */
  spent?: string;
  /** Set while its last page's app is left running. */
  running?: {
    /** Some of the route before was still on show. */
    unchanged: boolean;
    /** The kinds of timer that the route had yet to run when it was read. */
    undone: string[];
  };
  /** Set until `finish`, if the call that read the page did what that would ask of it. */
  left?: Left;
  /** The origins that may have session storage in it. */
  readonly #visited = new Set<string>();

  private constructor(
    readonly context: Context,
    readonly page: Page,
    readonly line: Line,
  ) {
    const visited = (url: string): void => {
      if (isWeb(url)) this.#visited.add(new URL(url).origin);
    };
    const moved = (url: string): void => {
      visited(url);
      line.navigation?.moved(url);
    };
    if (line.backlog) line.backlog.onMove = moved;
    page.on('framenavigated', (frame) => {
      if (frame !== page.mainFrame()) visited(frame.url());
      else if (!line.backlog) moved(frame.url());
    });
    shortcuts.set(page.mainFrame(), line);
    page.on('crash', () => this.#lose('crash', 'Page crashed'));
    page.on('close', () => this.#lose('closed', 'Page has been closed'));
  }

  static async open(context: Context): Promise<Tab> {
    const page = await context.handle.newPage();
    return new Tab(context, page, await context.instance.wire.attach(page, proxySettings(context.profile.proxy)));
  }

  /** Gives it the session's latest state, and makes sure that going to `url` loads a new document. */
  async prepare(url: string): Promise<void> {
    const { origin } = new URL(url);
    if (this.running) await this.clear();
    this.pages++;
    this.context.pages++;
    await Promise.all([
      this.context.cookies.beforePage(),
      this.context.catchUp(origin, async (changes) => {
        await this.#goto(blankUrl(origin));
        await this.page.evaluate(writeStorage, changes);
        await this.line.forgetHistory();
      }),
    ]);
    // To the same URL, a browser only scrolls, or reloads and keeps the page's history state and position.
    if (withoutHash(this.#url) !== withoutHash(url)) return;
    await this.line.run(moveTo, blankUrl(origin)).catch(() => this.#goto('about:blank'));
  }

  /** As `prepare`, for a move inside the app that is running. */
  async prepareMove(url: string): Promise<void> {
    this.pages++;
    this.context.pages++;
    await Promise.all([
      this.context.cookies.beforePage(),
      this.context.catchUp(new URL(url).origin, (changes) => this.line.run(writeStorage, changes)),
    ]);
  }

  /** Saves the page's local storage to the session, and clears the tab unless its app is to stay. */
  async finish(): Promise<void> {
    const { left, running } = this;
    this.left = undefined;
    // Other origins' storage is read only as they are left.
    if (!running || this.#visited.size > MAX_REVISITS) return this.clear(running ? undefined : left);
    const url = this.#url;
    const found = left ?? (await this.line.run(leave, { main: true, stay: true }));
    this.#take(found, url);
    this.memory = found.memory;
  }

  /** Saves the page's local storage to the session, and clears the tab. One that cannot be cleared is spent. */
  async clear(left?: Left): Promise<void> {
    this.running = undefined;
    const main = this.page.mainFrame();
    const children = this.page.frames().filter((frame) => frame !== main && isWeb(frame.url()));
    const leaveChild = (frame: Frame): Promise<unknown> =>
      frame.evaluate(leave, { main: false }).then((left) => this.#take(left, frame.url()));
    if (children.length > 0) await Promise.allSettled(children.map(leaveChild));
    await this.#leave(left);
    // A page or a frame that has gone took its storage out of reach, but not out of the tab.
    for (const origin of [...this.#visited].slice(0, MAX_REVISITS)) {
      await this.#goto(blankUrl(origin));
      await this.#leave();
    }
    if (this.#visited.size > 0) this.spent ??= 'storage';
  }

  async thumbnail(): Promise<Buffer> {
    await this.line.backlog?.release();
    return this.page.screenshot({ type: 'jpeg', quality: 40, scale: 'css', caret: 'initial', timeout: 2000 });
  }

  close(): Promise<void> {
    return this.context.instance.orKill(this.page.close());
  }

  get #url(): string {
    return this.line.backlog?.url ?? this.page.url();
  }

  async #goto(url: string): Promise<void> {
    await this.line.backlog?.release();
    await this.page.goto(url, { timeout: 0 });
  }

  async #leave(done?: Left): Promise<void> {
    const url = this.#url;
    const [left] = await Promise.all([done ?? this.line.run(leave, { main: true }), this.line.forgetHistory()]);
    this.#take(left, url);
    this.memory = left.memory;
  }

  #take({ origin, storage }: Left, url: string): void {
    // A page can replace what `leave` calls, so it is believed only about its own origin.
    if (origin !== URL.parse(url)?.origin) return;
    this.#visited.delete(origin);
    const entries: [unknown, unknown][] | undefined = storage && JSON.parse(storage);
    if (entries) this.context.report(origin, new Map(entries.map(([key, value]) => [String(key), String(value)])));
  }

  #lose(reason: string, message: string): void {
    this.spent ??= reason;
    this.line.navigation?.fail(new Error(message));
  }
}
