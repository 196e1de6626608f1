import type { Browser, BrowserContextOptions, Page, Response } from 'playwright';
import type { Backlog } from '../page/backlog.js';
import type { Navigation } from './navigation.js';

export type ProxySettings = BrowserContextOptions['proxy'];

/** How a browser's requests are put before us: through DevTools in Chromium, through Playwright's routes elsewhere. */
export interface Wire {
  /** The part of `proxy` that a new context is given. */
  contextProxy(proxy: ProxySettings): ProxySettings;
  attach(page: Page, proxy: ProxySettings): Promise<Line>;
}

/** One tab's end of the wire. */
export interface Line {
  /** The try that has the tab. With none, the tab can go nowhere but to a blank URL. */
  navigation?: Navigation;
  backlog?: Backlog;
  /** Where the tab can go undrawn: see `Drawing`. */
  drawing?: { begin(onlyRead: boolean, hasty?: boolean): Promise<void>; end(): void };
  /** Changes when the context's cookies do, and is cheaper to get than they are. */
  cookieStamp?(): Promise<string>;
  /** Runs `code` in the main frame. */
  run<Arg, Result>(code: (arg: Arg) => Result, arg: Arg): Promise<Result>;
  /** Gives the value of an expression in the main frame, once it has resolved. */
  evaluate(expression: string): Promise<unknown>;
  forgetHistory(): Promise<unknown>;
  /** Resolves when the document at the end of `url`'s redirects has begun to load. */
  go(url: string, referer?: string): Promise<Response | null>;
}

const BLANK = '/?render-crawl-blank';

/** A URL in `origin` that the wire answers itself, with an empty page. */
export const blankUrl = (origin: string): string => origin + BLANK;
export const isBlank = (url: string): boolean => url.endsWith(BLANK);

export const hasDevTools = (browser: Browser): boolean => browser.browserType().name() === 'chromium';
