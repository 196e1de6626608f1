// The spider's own methods that are lent the live page.
import type { Page } from 'playwright';
import type { Action, ActionResult } from './action.js';
import type { Crawl } from './crawl.js';
import type { Request } from './request.js';

interface PageContext {
  request: Request;
  crawl: Crawl;
  signal: AbortSignal;
}

/** A spider's method that the option `prepare` names. It gets the page before that goes to the request's URL. */
export type Prepare = (page: Page, context: PageContext) => unknown;

/** A spider's method that `custom(name)` calls. The page is lent for the call: do not close it or keep it. */
export type CustomAction = (
  page: Page,
  context: PageContext & {
    // biome-ignore lint/suspicious/noExplicitAny: what a spider puts in, it reads back without a cast
    arg: any;
    /** Runs built-in actions, and rejects if a required one fails. */
    act(...actions: (Action | readonly Action[])[]): Promise<ActionResult[]>;
    /** Waits until the page has settled. */
    settle(): Promise<void>;
  },
) => unknown;
