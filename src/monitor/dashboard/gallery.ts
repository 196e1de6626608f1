import { readFile } from 'node:fs/promises';
import { within } from '../../core/deadline.js';
import { redactUrl } from '../../core/errors.js';
import type { CrawlEvents, Failure } from '../../core/events.js';
import type { Runtime } from '../../core/runtime.js';
import { printable } from '../../core/terminal-text.js';
import type { TabState } from '../../download/browser/pool/pool.js';
import type { FailureView, PictureView, State, TabView } from './state.js';

const PICTURES = 18;
/** Previews of each kind that may be made each second, once the list is full. */
const PREVIEW_RATE = 4;
/** Of each kind, so that dead links do not push failed actions out. */
const FAILURES = 8;
/** Milliseconds of each second that may go to photographing tabs. */
const THUMBNAIL_TIME = 200;

const text = (value: string, length: number): string => printable(redactUrl(value.slice(0, 4096)).slice(0, length));

/** What the dashboard has to look at: the latest pictures, failures and tabs. */
export class Gallery {
  /** A picture's bytes, or its file. It is here for as long as a list shows it. */
  readonly #pictures = new Map<number, Buffer | string>();
  readonly #lists = { kept: [] as PictureView[], dropped: [] as PictureView[] };
  readonly #allowance = { kept: PICTURES, dropped: PICTURES };
  readonly #failures = { actions: [] as FailureView[], others: [] as FailureView[] };
  readonly #thumbnails = new Map<number, { at: number; url?: string; picture?: number }>();
  #shooting = false;
  #budget = 0;
  #serial = 0;

  constructor(private readonly runtime: Runtime) {
    runtime.on('image', (image) => this.#onImage(image));
    runtime.on('failure', (failure) => this.#onFailure(failure));
  }

  /** Call it each second. Tabs are photographed only while someone looks. */
  tick(watched: boolean): void {
    for (const kind of ['kept', 'dropped'] as const) {
      this.#allowance[kind] = Math.min(PICTURES, this.#allowance[kind] + PREVIEW_RATE);
    }
    if (this.#shooting) return;
    this.#budget = Math.min(THUMBNAIL_TIME, this.#budget + THUMBNAIL_TIME);
    if (watched) void this.#shootTabs();
  }

  view(): Pick<State, 'tabs' | 'failures' | 'kept' | 'dropped'> {
    const tabs = this.#tabs().map(({ id, state, url, pages, memory }): TabView => {
      const last = this.#thumbnails.get(id);
      return { id, state, pages, memory, url: text(last?.url ?? url ?? '', 500), picture: last?.picture };
    });
    return { tabs, failures: [...this.#failures.actions, ...this.#failures.others], ...this.#lists };
  }

  async picture(id: number): Promise<Buffer | undefined> {
    const found = this.#pictures.get(id);
    return typeof found === 'string' ? readFile(found).catch(() => undefined) : found;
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
    const shown = text(url, 500);
    // A kept picture is dropped after all when a larger copy comes.
    const at = kept ? -1 : this.#lists.kept.findIndex((view) => view.url === shown);
    const [ousted] = at < 0 ? [] : this.#lists.kept.splice(at, 1);
    if (ousted) return this.#push(this.#lists.dropped, { ...ousted, reason }, PICTURES);
    if (preview && this.#allowance[kind] === 0) return;
    if (preview) this.#allowance[kind]--;
    const picture = this.#store(await attempt(preview));
    this.#push(this.#lists[kind], { id: ++this.#serial, url: shown, label, score, reason, picture }, PICTURES);
  }

  #onFailure({ request, error, evidence }: Failure): void {
    const action = error.name === 'ActionError';
    const view = {
      ...{
        id: ++this.#serial,
        time: Date.now(),
        action,
        url: text(request.url, 500),
        message: text(error.message, 1000),
      },
      ...{ folder: evidence?.folder, picture: this.#store(evidence?.screenshot) },
    };
    this.#push(this.#failures[action ? 'actions' : 'others'], view, FAILURES);
  }

  #push<View extends { picture?: number }>(list: View[], view: View, length: number): void {
    if (list.unshift(view) > length) this.#forget(list.pop());
  }

  #store(picture?: Buffer | string): number | undefined {
    if (!picture) return undefined;
    this.#pictures.set(++this.#serial, picture);
    return this.#serial;
  }

  #forget(view?: { picture?: number }): void {
    if (view?.picture) this.#pictures.delete(view.picture);
  }
}

/** A tab that moves on or a picture that is broken has nothing to show, which is no fault of the crawl. */
async function attempt(make?: () => Promise<Buffer>): Promise<Buffer | undefined> {
  try {
    return make && (await within(10_000, make(), () => new Error('late')));
  } catch {
    return undefined;
  }
}
