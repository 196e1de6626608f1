import type { CrawlEvents } from '../../core/events.js';
import type { Runtime } from '../../core/runtime.js';
import type { TabState } from '../../download/browser/pool/pool.js';
import { within } from '../../util/deadline.js';
import { shownText } from '../shown-text.js';
import type { ImageView, State, TabView } from './state.js';

const IMAGES = 18;
/** Previews of each kind that may be made each second, once the list is full. */
const PREVIEW_RATE = 4;
/** Milliseconds of each second that may go to photographing tabs. */
const THUMBNAIL_TIME = 200;

/** What the dashboard has to look at: the latest images and tabs. */
export class Gallery {
  /** Each is here for as long as a list shows it. */
  readonly #images = new Map<number, Buffer>();
  readonly #lists = { kept: [] as ImageView[], dropped: [] as ImageView[] };
  readonly #allowance = { kept: IMAGES, dropped: IMAGES };
  readonly #thumbnails = new Map<number, { at: number; url?: string; picture?: number }>();
  #shooting = false;
  #budget = 0;
  #serial = 0;

  constructor(private readonly runtime: Runtime) {
    runtime.on('image', (image) => this.#onImage(image));
  }

  /** Call it each second. Tabs are photographed only while someone looks. */
  tick(watched: boolean): void {
    for (const kind of ['kept', 'dropped'] as const) {
      this.#allowance[kind] = Math.min(IMAGES, this.#allowance[kind] + PREVIEW_RATE);
    }
    if (this.#shooting) return;
    this.#budget = Math.min(THUMBNAIL_TIME, this.#budget + THUMBNAIL_TIME);
    if (watched) void this.#shootTabs();
  }

  /** While the crawl `rests`, a tab that has a page open is only keeping it for its next step. */
  view(rests: boolean): Pick<State, 'tabs' | 'kept' | 'dropped'> {
    const tabs = this.#tabs().map(({ id, state, url, pages, memory }): TabView => {
      const last = this.#thumbnails.get(id);
      return {
        id,
        state: rests && state === 'busy' ? 'paused' : state,
        pages,
        memory,
        url: shownText(last?.url ?? url ?? '', 500),
        picture: last?.picture,
      };
    });
    return { tabs, ...this.#lists };
  }

  picture(id: number): Buffer | undefined {
    return this.#images.get(id);
  }

  #tabs(): TabState[] {
    return (this.runtime.controls.get('tabs')?.read() ?? []) as TabState[];
  }

  /** The tab that has waited longest goes first. A slow browser runs the budget into debt, and so is asked less. */
  async #shootTabs(): Promise<void> {
    const began = performance.now();
    const takenAt = ({ id }: TabState): number => this.#thumbnails.get(id)?.at ?? 0;
    this.#shooting = true;
    while (this.#budget > 0) {
      const due = this.#tabs().filter((tab) => tab.thumbnail && takenAt(tab) < began);
      const [tab] = due.sort((a, b) => takenAt(a) - takenAt(b));
      if (!tab) break;
      const at = performance.now();
      const bytes = await attempt(tab.thumbnail);
      this.#budget -= Math.min(performance.now() - at, 4 * THUMBNAIL_TIME);
      const last = this.#thumbnails.get(tab.id);
      if (bytes) this.#forget(last);
      this.#thumbnails.set(tab.id, { ...last, at, ...(bytes && { url: tab.url, picture: this.#store(bytes) }) });
    }
    this.#shooting = false;
  }

  async #onImage({ url, kept, label, score, reason, preview }: CrawlEvents['image']): Promise<void> {
    const kind = kept ? 'kept' : 'dropped';
    const shown = shownText(url, 500);
    // A kept image is dropped after all when a larger copy comes.
    const at = kept ? -1 : this.#lists.kept.findIndex((view) => view.url === shown);
    const [ousted] = at < 0 ? [] : this.#lists.kept.splice(at, 1);
    if (ousted) return this.#push(this.#lists.dropped, { ...ousted, reason }, IMAGES);
    if (preview && this.#allowance[kind] === 0) return;
    if (preview) this.#allowance[kind]--;
    const picture = this.#store(await attempt(preview));
    this.#push(this.#lists[kind], { id: ++this.#serial, url: shown, label, score, reason, picture }, IMAGES);
  }

  #push<View extends { picture?: number }>(list: View[], view: View, length: number): void {
    if (list.unshift(view) > length) this.#forget(list.pop());
  }

  #store(picture?: Buffer): number | undefined {
    if (!picture) return undefined;
    this.#images.set(++this.#serial, picture);
    return this.#serial;
  }

  #forget(view?: { picture?: number }): void {
    if (view?.picture) this.#images.delete(view.picture);
  }
}

/** A tab that moves on or an image that is broken has nothing to show, which is no fault of the crawl. */
async function attempt(make?: () => Promise<Buffer>): Promise<Buffer | undefined> {
  try {
    return make && (await within(10_000, make(), () => new Error('late')));
  } catch {
    return undefined;
  }
}
