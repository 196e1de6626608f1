import type { ViewportSize } from 'playwright';
import { WAKE } from '../../page/in-page/undrawn-names.js';
import type { Target } from './devtools.js';

/** A page that has not been read after this long is drawn, in case it is waiting for a frame in some unseen way. */
const PATIENCE = 1000;
const SPECK = { width: 1, height: 1 };

/**
 * Layout and paint are up to a third of a page's cost, and a page that is only read needs neither. So a tab is kept out
 * of sight until its page asks for a frame or takes long. Each page starts as the last one in its tab needed to.
 */
export class Drawing {
  #drawn = true;
  #needed = false;
  #shrunk = false;
  #ready?: Promise<unknown>;
  #timer?: NodeJS.Timeout;

  constructor(
    private readonly target: Target,
    private readonly viewport: ViewportSize | null,
  ) {
    const { channel } = target;
    channel.on('Runtime.bindingCalled', ({ name }) => name === WAKE && this.#draw());
    // A frame in another process has no way to ask.
    channel.on('Page.frameAttached', () => this.#draw());
  }

  /** Before each page. `onlyRead`: nothing is done to it, and nobody looks. */
  async begin(onlyRead: boolean): Promise<void> {
    const hides = onlyRead && !this.#needed;
    this.#needed = false;
    if (onlyRead) {
      this.#timer = setTimeout(() => this.#draw(), PATIENCE).unref();
      this.#ready ??= this.#prepare();
      await this.#ready;
    }
    await Promise.all([this.#shrink(onlyRead), this.#set(!hides || this.#needed)]);
  }

  /** Once the page has been read. */
  end(): void {
    clearTimeout(this.#timer);
  }

  #draw(): void {
    this.#needed = true;
    this.#set(true).catch(() => {});
  }

  /** Playwright's emulated focus keeps a page drawn whatever its window does, and so serves as the switch. */
  async #set(drawn: boolean): Promise<void> {
    if (drawn === this.#drawn) return;
    this.#drawn = drawn;
    await this.target.channel.send('Emulation.setFocusEmulationEnabled', { enabled: drawn });
  }

  /** The page keeps the viewport that Playwright emulates, but only one pixel of it is filled in. Screenshots are whole. */
  async #shrink(shrunk: boolean): Promise<void> {
    if (shrunk === this.#shrunk || !this.viewport) return;
    this.#shrunk = shrunk;
    await this.target.channel.send('Emulation.setVisibleSize', shrunk ? SPECK : this.viewport).catch(() => {});
  }

  async #prepare(): Promise<void> {
    const { channel } = this.target;
    await channel.send('Runtime.addBinding', { name: WAKE });
    // A browser that cannot do this goes on drawing.
    await channel
      .send('Browser.getWindowForTarget')
      .then(({ windowId }) =>
        channel.send('Browser.setWindowBounds', { windowId, bounds: { windowState: 'minimized' } }),
      )
      .catch(() => {});
  }
}
