import { setMaxListeners } from 'node:events';
import type { Browser } from 'playwright';
import { unlessAborted, within } from '../../core/deadline.js';
import { type DevTools, throughPlaywright } from './chromium/devtools.js';
import { cdpWire } from './chromium/wire.js';
import type { Filter } from './filter.js';
import type { Started } from './launch.js';
import { routeWire } from './route-wire.js';
import { hasDevTools, type Wire } from './wire.js';

/** How long a browser may take over something trivial before it counts as hung. */
const PATIENCE = 15_000;

/** One running browser. */
export class Instance {
  #closing?: Promise<void>;
  readonly #gone = new AbortController();
  /** Aborts when it has died or been given up. Some of Playwright's calls never end once it has. */
  readonly gone: AbortSignal = this.#gone.signal;

  private constructor(
    readonly browser: Browser,
    readonly wire: Wire,
    /** Whether it loads images and web fonts. */
    readonly visual: boolean,
    private readonly program: Started['program'],
    private readonly devtools?: DevTools,
  ) {
    setMaxListeners(0, this.gone);
    browser.on('disconnected', () => this.#gone.abort(new Error('the browser has closed')));
  }

  static async of({ browser, program }: Started, filter: Filter, visual: boolean): Promise<Instance> {
    const prepare = async (): Promise<Instance> => {
      if (!hasDevTools(browser)) return new Instance(browser, routeWire(filter), visual, program);
      const devtools = program?.pipe ?? (await throughPlaywright(browser));
      return new Instance(browser, await cdpWire(devtools, filter), visual, program, devtools);
    };
    return within(PATIENCE * 4, prepare(), () => new Error('it stopped answering as it started')).catch((error) => {
      program?.kill();
      void browser.close().catch(() => {});
      throw error;
    });
  }

  get alive(): boolean {
    return !this.gone.aborted && this.browser.isConnected();
  }

  /** Tells a browser's fault from a page's. One that has hung is killed. */
  async answers(): Promise<boolean> {
    if (this.alive && this.devtools) await this.orKill(this.devtools.root.send('Browser.getVersion'));
    return this.alive;
  }

  /** Waits for `work` to end, in whichever way, and kills the browser if it does not. */
  async orKill(work: Promise<unknown>): Promise<void> {
    const ended = unlessAborted(this.gone, work).catch(() => {});
    await within(PATIENCE, ended, () => new Error('hung')).catch(() => this.kill());
  }

  kill(): void {
    if (!this.alive) return;
    this.#gone.abort(new Error('the browser has hung'));
    this.program?.kill();
    void this.close();
  }

  close(): Promise<void> {
    // Not `orKill`, which ends with the connection: the process and its folders outlast that.
    this.#closing ??= within(PATIENCE, this.#end(), () => new Error('hung')).catch(() => {
      this.kill();
      this.program?.kill();
    });
    return this.#closing;
  }

  async #end(): Promise<void> {
    await this.devtools?.leave?.().catch(() => {});
    await this.browser.close();
    await this.program?.ended;
  }
}
