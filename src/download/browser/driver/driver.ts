import type { Browser, BrowserContextOptions, Page } from 'playwright';
import type { Evaluate } from '../../page/agent.js';
import type { Navigation } from '../navigation/navigation.js';

export type ProxySettings = BrowserContextOptions['proxy'];

/** How a browser's requests are put before us: through DevTools in Chromium, through Playwright's routes elsewhere. */
export interface Interceptor {
  /** What a new context needs for it. */
  contextOptions(proxy: ProxySettings): BrowserContextOptions;
  attach(page: Page, proxy: ProxySettings): Promise<Driver>;
}

/** What is done to one tab in a way that depends on its browser. */
export interface Driver {
  /** The try that has the tab. With none, the tab can go nowhere but to a blank URL. */
  navigation?: Navigation;
  /** In the main frame. */
  evaluate: Evaluate;
  /** Resolves when the document at the end of `url`'s redirects has begun to load. */
  go(url: string, referer?: string): Promise<unknown>;
  forgetHistory(): Promise<unknown>;
  exposeClosedRoots?(): Promise<void>;
}

const BLANK = '/?render-crawl-blank';

/** A URL in `origin` that the interceptor answers itself, with an empty page. */
export const blankUrl = (origin: string): string => origin + BLANK;
export const isBlank = (url: string): boolean => url.endsWith(BLANK);

export const hasDevTools = (browser: Browser): boolean => browser.browserType().name() === 'chromium';
