import { setMaxListeners } from 'node:events';
import type { Browser, CDPSession } from 'playwright';
import { unlessAborted, within } from '../../../util/deadline.js';
import { devToolsInterceptor } from '../driver/devtools.js';
import { hasDevTools, type Interceptor } from '../driver/driver.js';
import type { Filter } from '../driver/filter.js';
import { routeInterceptor } from '../driver/routes.js';
import { markProfile } from './folders.js';
import { moveToBatchClass, ownGroupOf } from './processes.js';

/** How long a browser may take over something trivial before it counts as hung. */
const HUNG_TIMEOUT = 15_000;

/** Playwright starts a browser as the leader of a process group, but does not tell its id. */
async function groupOfBrowser(root: CDPSession): Promise<number | undefined> {
  const { processInfo } = await root.send('SystemInfo.getProcessInfo');
  const pid = processInfo.find(({ type }) => type === 'browser')?.id;
  return pid === undefined ? undefined : ownGroupOf(pid);
}

/** One running browser. */
export class Instance {
  #closing?: Promise<void>;
  readonly #gone = new AbortController();
  /** Aborts when it has died or been given up. Some of Playwright's calls never end once it has. */
  readonly gone: AbortSignal = this.#gone.signal;

  private constructor(
    readonly browser: Browser,
    readonly interceptor: Interceptor,
    private readonly root?: CDPSession,
    /** The process group of a Chromium that we launched. */
    private readonly group?: number,
  ) {
    setMaxListeners(0, this.gone);
    browser.on('disconnected', () => this.#gone.abort(new Error('the browser has closed')));
  }

  static async of(browser: Browser, filter: Filter, { launched }: { launched: boolean }): Promise<Instance> {
    const prepare = async (): Promise<Instance> => {
      if (!hasDevTools(browser)) return new Instance(browser, routeInterceptor(filter));
      const root = await browser.newBrowserCDPSession();
      const [interceptor, group] = await Promise.all([
        devToolsInterceptor(root, filter),
        launched ? groupOfBrowser(root).catch(() => undefined) : undefined,
        launched && markProfile(root).catch(() => {}),
      ]);
      if (group !== undefined) await moveToBatchClass(group);
      return new Instance(browser, interceptor, root, group);
    };
    return within(HUNG_TIMEOUT * 4, prepare(), () => new Error('it stopped answering as it started')).catch((error) => {
      void browser.close().catch(() => {});
      throw error;
    });
  }

  get alive(): boolean {
    return !this.gone.aborted && this.browser.isConnected();
  }

  /** Tells a browser's fault from a page's. One that has hung is killed. */
  async answers(): Promise<boolean> {
    if (this.alive && this.root) await this.orKill(this.root.send('Browser.getVersion'));
    return this.alive;
  }

  /** Waits for `work` to end, in whichever way, and kills the browser if it does not. */
  async orKill(work: Promise<unknown>): Promise<void> {
    const ended = unlessAborted(this.gone, work).catch(() => {});
    await within(HUNG_TIMEOUT, ended, () => new Error('hung')).catch(() => this.kill());
  }

  /** Playwright kills one whose processes we do not know, once it has failed to close. */
  kill(): void {
    if (!this.alive) return;
    this.#gone.abort(new Error('the browser has hung'));
    try {
      if (this.group !== undefined) process.kill(-this.group, 'SIGKILL');
    } catch {
      // None of them is left.
    }
    void this.close();
  }

  close(): Promise<void> {
    // Not `orKill`, which ends with the connection: the process and its folders outlast that.
    this.#closing ??= within(HUNG_TIMEOUT, this.#end(), () => new Error('hung')).catch(() => this.kill());
    return this.#closing;
  }

  async #end(): Promise<void> {
    // A browser that outlives the crawl would otherwise go on holding requests for us, whoever makes them.
    if (this.group === undefined && this.alive) await this.root?.detach().catch(() => {});
    await this.browser.close();
  }
}
