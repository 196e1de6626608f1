import type { Browser, CDPSession, Page } from 'playwright';
import type { TabBacklog } from './backlog.js';

export type Channel = Pick<CDPSession, 'send' | 'on'>;

/** A tab, as DevTools knows it. */
export interface Target {
  id: string;
  contextId?: string;
  channel: Channel;
  /** Present if Playwright drives the tab by the same channel, which can then undo what Playwright has set. */
  backlog?: TabBacklog;
}

/** Our own way into a Chromium, beside Playwright's. */
export interface DevTools {
  /** The browser's channel. It reports each window that opens or closes. */
  root: Channel;
  targetOf(page: Page): Promise<Target>;
  /** A browser that outlives the crawl would otherwise go on holding requests for us, whoever makes them. */
  leave?(): Promise<void>;
}

export async function describe(page: Page): Promise<Target & { channel: CDPSession }> {
  const channel = await page.context().newCDPSession(page);
  const { targetInfo } = await channel.send('Target.getTargetInfo');
  return { id: targetInfo.targetId, contextId: targetInfo.browserContextId, channel };
}

/** For a browser that we did not start. Each message passes through Playwright, which costs several times the CPU. */
export async function throughPlaywright(browser: Browser): Promise<DevTools> {
  const root = await browser.newBrowserCDPSession();
  // Attaching reports each new window at once and, unlike discovery, is silent while pages load.
  await root.send('Target.setAutoAttach', {
    autoAttach: true,
    waitForDebuggerOnStart: false,
    flatten: true,
    filter: [{ type: 'page' }],
  });
  return { root, targetOf: describe, leave: () => root.detach() };
}
