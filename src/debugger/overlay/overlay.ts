import { setTimeout as sleep } from 'node:timers/promises';
import type { Frame, JSHandle, Page } from 'playwright';
import { script } from '../../download/page/agent.js';
import { matches } from '../../page-actions/locate.js';
import { within } from '../../util/deadline.js';
import type { Command, Panel, View } from './panel.js';

/** A page that hangs must not hold up whoever draws on it. */
const DRAW_TIMEOUT = 3000;
const MAX_OUTLINED = 200;

const quietly = (work: Promise<unknown>): Promise<unknown> =>
  within(DRAW_TIMEOUT, work, () => new Error('no answer')).catch(() => {});

/** What is drawn over a tab, in whichever document it has. Drawing is a courtesy, so no method rejects. */
export class Overlay {
  readonly #panels = new Map<Frame, Promise<JSHandle<Panel>>>();
  #view?: View;
  #listening = false;
  #onCommand?: (command: Command) => void;
  readonly #redraw = (): void => void (this.#view && this.draw(this.#view));

  constructor(private readonly page: Page) {
    page.on('domcontentloaded', this.#redraw);
  }

  /** Has each document that loads from now on show `view`. */
  expect(view: View): void {
    this.#view = view;
  }

  async draw(view: View): Promise<void> {
    this.#view = view;
    await this.#call(this.page.mainFrame(), (panel) => panel.evaluate((own, given) => own.draw(given), view));
  }

  /** Outlines the first `limit` visible matches, in the page or its frames. With no selector, none. */
  async outline(selector?: string, { limit = MAX_OUTLINED, reveal = false } = {}): Promise<void> {
    const clear = (panel: JSHandle<Panel>): Promise<void> => panel.evaluate((own) => own.outline([]));
    await Promise.all([...this.#panels.values()].map((panel) => quietly(panel.then(clear))));
    if (selector === undefined) return;
    const draw = async (): Promise<void> => {
      const found = await matches(this.page, selector, true);
      for (const { all } of found.slice(0, limit)) {
        const frame = await (await all.first().elementHandle({ timeout: DRAW_TIMEOUT }))?.ownerFrame();
        if (reveal && all === found[0]?.all)
          await all
            .first()
            .scrollIntoViewIfNeeded({ timeout: 1000 })
            .catch(() => {});
        await this.#call(frame ?? this.page.mainFrame(), (panel) =>
          all.evaluateAll((elements, given) => given.panel.outline(elements.slice(0, given.limit)), { panel, limit }),
        );
      }
    };
    await quietly(draw());
  }

  /** Passes on what the person does in the overlay, until it is called with nothing. */
  async listen(onCommand?: (command: Command) => void): Promise<void> {
    this.#onCommand = onCommand;
    if (this.#listening) return;
    this.#listening = true;
    while (this.#onCommand && !this.page.isClosed()) {
      const command = await this.#panels
        .get(this.page.mainFrame())
        ?.then((panel) => panel.evaluate((own) => own.next()))
        .catch(() => undefined);
      // Its document has gone, and the next one gets a panel once it has loaded.
      if (command) this.#onCommand?.(command);
      else await sleep(100);
    }
    this.#listening = false;
  }

  /** Takes it out of the page, until the next drawing. */
  async hide(): Promise<void> {
    this.#view = undefined;
    const remove = (panel: JSHandle<Panel>): Promise<void> => panel.evaluate((own) => own.remove());
    await Promise.all([...this.#panels.values()].map((panel) => quietly(panel.then(remove))));
  }

  async close(): Promise<void> {
    this.#onCommand = undefined;
    this.page.off('domcontentloaded', this.#redraw);
    await this.hide();
  }

  /** A handle dies with its document, so a call that fails is made once more, with a new panel. */
  #call(frame: Frame, use: (panel: JSHandle<Panel>) => Promise<unknown>): Promise<unknown> {
    const open = (stale?: unknown): Promise<JSHandle<Panel>> => {
      const known = this.#panels.get(frame);
      if (known && known !== stale) return known;
      const source = `(() => { let panel; const give = (made) => { panel = made; }; ${script('overlay')}; return panel; })()`;
      const opened = frame.evaluateHandle<Panel>(source);
      this.#panels.set(frame, opened);
      return opened;
    };
    const first = open();
    return quietly(first.then(use).catch(() => open(first).then(use)));
  }
}
