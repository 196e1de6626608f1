import type { ViewportSize } from 'playwright';
import { WAKE } from '../../page/in-page/undrawn-names.js';
import type { Target } from './devtools.js';

/** A page that has not been read after this long is shown, in case it is waiting for a frame in some unseen way. */
const PATIENCE = 1000;
const SPECK = { width: 1, height: 1 };

/** No frames at all. */
const UNDRAWN = 0;
/** Frames for its scripts' sake. Its window is minimised, and one pixel of the viewport that it sees is filled in. */
const DRAWN = 1;
/** In an open window. Without that, the full Chrome presents no frame, and tells inner frames that they are out of view. */
const SHOWN = 2;
type Level = typeof UNDRAWN | typeof DRAWN | typeof SHOWN;
type Pace = 'full' | 'hasty';

/**
 * Layout and paint are up to a third of a page's cost, and a page that is only read needs neither. So a tab is kept out
 * of sight until its page asks for a frame or takes long. Each page starts as the last one in its tab needed to.
 * Hasty moves inside an app wait for no observer, so they go by each other alone.
 */
export class Drawing {
  #level: Level = SHOWN;
  readonly #needed: Record<Pace, Level> = { full: UNDRAWN, hasty: UNDRAWN };
  #pace: Pace = 'full';
  #ready?: Promise<void>;
  #windowId?: number;
  #timer?: NodeJS.Timeout;

  constructor(
    private readonly target: Target,
    private readonly viewport: ViewportSize | null,
  ) {
    const { channel } = target;
    channel.on('Runtime.bindingCalled', ({ name }) => name === WAKE && this.#need(DRAWN));
    // A frame in another process has no way to ask.
    channel.on('Page.frameAttached', () => this.#need(SHOWN));
  }

  /** Before each page. `onlyRead`: nothing is done to it, and nobody looks. */
  async begin(onlyRead: boolean, hasty = false): Promise<void> {
    const pace = hasty ? 'hasty' : 'full';
    const level = onlyRead ? this.#needed[pace] : SHOWN;
    this.#pace = pace;
    this.#needed[pace] = UNDRAWN;
    if (onlyRead) {
      this.#timer = setTimeout(() => this.#need(SHOWN), PATIENCE).unref();
      this.#ready ??= this.#prepare();
      await this.#ready;
    }
    await this.#set(Math.max(level, this.#needed[pace]) as Level);
  }

  /** Once the page has been read. */
  end(): void {
    clearTimeout(this.#timer);
  }

  #need(level: Level): void {
    if (level > this.#needed[this.#pace]) this.#needed[this.#pace] = level;
    if (level > this.#level) this.#set(level).catch(() => {});
  }

  async #set(level: Level): Promise<void> {
    const before = this.#level;
    this.#level = level;
    const crosses = (step: Level): boolean => before >= step !== level >= step;
    await Promise.all([
      crosses(SHOWN) && this.#setWindow(level === SHOWN),
      // Playwright's emulated focus keeps a page drawn whatever its window does, and so serves as the switch.
      crosses(DRAWN) && this.target.channel.send('Emulation.setFocusEmulationEnabled', { enabled: level >= DRAWN }),
    ]);
  }

  /** A browser that cannot do this goes on showing its pages. */
  async #setWindow(open: boolean): Promise<void> {
    const { channel } = this.target;
    const windowId = this.#windowId;
    if (windowId === undefined) return;
    await Promise.allSettled([
      channel.send('Browser.setWindowBounds', { windowId, bounds: { windowState: open ? 'normal' : 'minimized' } }),
      this.viewport && channel.send('Emulation.setVisibleSize', open ? this.viewport : SPECK),
    ]);
  }

  async #prepare(): Promise<void> {
    const { channel } = this.target;
    const [found] = await Promise.all([
      channel.send('Browser.getWindowForTarget').catch(() => undefined),
      channel.send('Runtime.addBinding', { name: WAKE }),
    ]);
    this.#windowId = found?.windowId;
  }
}
