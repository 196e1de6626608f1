import type { Download, Frame, Request as PageRequest, Response as PageResponse } from 'playwright';
import type { Changes } from './changes.js';
import type { Listen } from './listen.js';

/** How long a navigation that the page announced may take to show, before it is taken for cancelled. */
const START_TIMEOUT = { here: 4000, window: 1500 };
const DOWNLOAD_TIMEOUT = 3000;

/** The frame that a request navigates, if it does. */
export function navigated(request: PageRequest): Frame | undefined {
  try {
    return request.isNavigationRequest() ? request.frame() : undefined;
  } catch {
    // A pop-up's first request has no frame yet.
    return undefined;
  }
}

/** How the navigations of a page and its frames end, which no script inside them can see. */
export class Navigations {
  readonly #pending = new Map<Frame, PageRequest>();
  /** Frames with a navigation that no call of `arrival` has accounted for. */
  readonly #begun = new Set<Frame>();
  /** Each frame's latest response with a document. */
  readonly #documents = new WeakMap<Frame, PageResponse>();
  #aborted?: PageRequest;
  /** Whether a pop-up or a download has begun since then. */
  #opened = false;

  constructor(
    on: Listen,
    private readonly changes: Changes,
    onDownload: (download: Download) => void,
  ) {
    on('request', (request) => {
      const frame = navigated(request);
      if (!frame) return;
      this.#pending.set(frame, request);
      this.#begun.add(frame);
      changes.announce();
    });
    on('requestfailed', (request) => {
      const frame = navigated(request);
      if (!frame || this.#pending.get(frame) !== request) return;
      this.#pending.delete(frame);
      this.#aborted = request;
      changes.announce();
    });
    const arrived = (frame: Frame): void => {
      // A `pushState` is reported in the same way, while the request for the next document is still out.
      const pending = this.#pending.get(frame);
      const response = pending?.existingResponse();
      if (pending && !response && !frame.isDetached()) return;
      if (response) this.#documents.set(frame, response);
      this.#pending.delete(frame);
      this.#begun.delete(frame);
      changes.announce();
    };
    on('requestfinished', (request) => {
      const [frame, response] = [navigated(request), request.existingResponse()];
      if (frame && this.#pending.get(frame) === request && !/^30[^4]/.test(String(response?.status()))) arrived(frame);
    });
    on('framenavigated', arrived);
    on('framedetached', arrived);
    on('popup', () => {
      this.#opened = true;
      changes.announce();
    });
    on('download', (download) => {
      this.#opened = true;
      onDownload(download);
      changes.announce();
    });
  }

  documentOf(frame: Frame): PageResponse | undefined {
    return this.#documents.get(frame);
  }

  isNavigating(frame: Frame): boolean {
    return this.#pending.has(frame);
  }

  /**
   * Waits for the frame's navigation to end in a new document, a download or nothing. `announced` says that the page
   * asked for one, which the browser may not have begun yet; `from` is the document that it had then.
   */
  async arrival(
    frame: Frame,
    timeout: number,
    announced?: { from: PageResponse | undefined; url: string; where: 'here' | 'window' },
  ): Promise<void> {
    const opened = (): boolean => this.#opened;
    if (announced) {
      const moved = (): boolean => this.documentOf(frame) !== announced.from || frame.url() !== announced.url;
      const shown = (): boolean => this.#begun.has(frame) || opened() || moved();
      await this.changes.until(shown, Math.min(timeout, START_TIMEOUT[announced.where]));
    }
    await this.changes.until(() => !this.#pending.has(frame), timeout);
    // An attachment's navigation is aborted just before its download is reported.
    if (this.#aborted?.existingResponse()?.status() === 200) await this.changes.until(opened, DOWNLOAD_TIMEOUT);
    this.#aborted = undefined;
    if (!announced) return;
    this.#begun.delete(frame);
    this.#opened = false;
  }
}
