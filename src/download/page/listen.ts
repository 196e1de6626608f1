import { EventEmitter } from 'node:events';
import type { Page } from 'playwright';

/** Adds a listener to the page, for the length of one visit. */
export type Listen = Page['on'];

/** Each first or last listener for these costs a call into Playwright, so a tab keeps one of its own for each. */
const KEPT = ['request', 'response', 'requestfinished', 'requestfailed'];

const relays = new WeakMap<Page, EventEmitter>();

function relayOf(page: Page): EventEmitter {
  const known = relays.get(page);
  if (known) return known;
  const relay = new EventEmitter().setMaxListeners(0);
  for (const event of KEPT) page.on(event as 'request', (request) => relay.emit(event, request));
  relays.set(page, relay);
  return relay;
}

export function listenTo(page: Page): { on: Listen; stop(): void } {
  const removals: (() => void)[] = [];
  const on = (event: string, listener: () => void): Page => {
    const source = KEPT.includes(event) ? relayOf(page) : (page as unknown as EventEmitter);
    source.on(event, listener);
    removals.push(() => source.off(event, listener));
    return page;
  };
  return {
    on: on as Listen,
    stop() {
      for (const remove of removals) remove();
    },
  };
}
