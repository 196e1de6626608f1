import type { Channel } from './devtools.js';

/** A message from Playwright, with the fields that are read here. */
export interface Command {
  method?: string;
  params?: { source?: string; worldName?: string };
}

/** A page that the pool has not taken by then is somebody else's. */
const CLAIM_WAIT = 1000;

/**
 * Playwright's selectors run in a script context of their own, beside the page's. Once a tab has one, Chromium builds it
 * anew for each document, and nothing undoes that. So a tab gets it only when Playwright first has work to do there.
 */
export class SecondWorld {
  readonly #timer = setTimeout(() => this.open(), CLAIM_WAIT).unref();
  #name?: string;
  #opened = false;

  constructor(private readonly send: Channel['send']) {}

  /** Sees each of Playwright's messages to the page, and tells whether to keep it back. */
  keeps({ method, params: { source, worldName } = {} }: Command): boolean {
    if (method === 'Page.navigate') this.open();
    if (this.#opened || !worldName) return false;
    if (method === 'Page.addScriptToEvaluateOnNewDocument' && source === '') this.#name ??= worldName;
    else if (method !== 'Page.createIsolatedWorld') this.open();
    return !this.#opened && worldName === this.#name;
  }

  /** From now on, calling `open` in time is up to the caller. */
  claim(): void {
    clearTimeout(this.#timer);
  }

  /** Makes the context in each of the page's frames, and in all later ones. */
  open(): void {
    if (this.#opened) return;
    this.#opened = true;
    if (this.#name === undefined) return;
    const script = { source: '', worldName: this.#name, runImmediately: true };
    this.send('Page.addScriptToEvaluateOnNewDocument', script).catch(() => {});
  }
}
