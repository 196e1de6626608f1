import type { CDPSession } from 'playwright';
import { isDownload, isRedirect } from '../navigation/documents.js';
import type { Navigation } from '../navigation/navigation.js';
import type { PausedRequest } from './paused-request.js';

/** How long a new window has to ask for its URL, and one that may turn out to be a download has to get an answer. */
const URL_WAIT = 2000;
const DOWNLOAD_WAIT = 30_000;

/** A window that a page opened. Its URL is recorded, and it is closed. */
export class Popup {
  #timer = setTimeout(() => this.close(), URL_WAIT).unref();
  #named?: () => void;

  constructor(
    private readonly cdp: CDPSession,
    private readonly targetId: string,
    readonly navigation: Navigation | undefined,
  ) {
    const named = new Promise<void>((resolve) => {
      this.#named = resolve;
    });
    navigation?.openings.push(named);
  }

  /** Nothing is fetched, unless an action may have opened it: a download link often names another window. */
  async handle(paused: PausedRequest): Promise<unknown> {
    const { navigation } = this;
    const { incoming, url, event } = paused;
    if (this.#named) navigation?.notePopup(url);
    this.#stopWaiting();
    this.#timer = setTimeout(() => this.close(), DOWNLOAD_WAIT).unref();
    if (incoming && (isRedirect(incoming) || isDownload(incoming))) return paused.release();
    if (navigation?.plan.acts && !incoming && !event.responseErrorReason) {
      const admitted = await navigation.admit(url).then(
        () => true,
        () => false,
      );
      if (admitted) return paused.send(navigation.overridesForLater(url));
    }
    return paused.refuse('Aborted').finally(() => this.close());
  }

  close(): void {
    this.#stopWaiting();
    this.cdp.send('Target.closeTarget', { targetId: this.targetId }).catch(() => {});
  }

  #stopWaiting(): void {
    clearTimeout(this.#timer);
    this.#named?.();
    this.#named = undefined;
  }
}
