import { EMPTY_PAGE } from '../documents.js';
import { faultOf } from '../faults.js';
import { type Filter, resourceTypes } from '../filter.js';
import type { Navigation } from '../navigation.js';
import { isBlank, type Line, type ProxySettings, type Wire } from '../wire.js';
import type { DevTools } from './devtools.js';
import { cdpLine } from './line.js';
import { PausedRequest } from './paused-request.js';
import { Popup } from './popup.js';

interface Attached {
  line: Line;
  proxy: ProxySettings;
  /** The request whose challenge was last answered. A second one means that the password is wrong. */
  answered?: string;
}

/**
 * Holds requests for the whole browser, which covers frames in other processes, workers and pop-ups too. Unlike
 * Playwright's routes and its proxy log-in, this leaves the HTTP cache on, and holds only what has to be judged.
 */
export async function cdpWire(devtools: DevTools, filter: Filter): Promise<Wire> {
  const cdp = devtools.root;
  // A tab's main frame has the id of its target.
  const tabs = new Map<string, Attached>();
  const popups = new Map<string, Popup>();
  let guarding: boolean | undefined;
  let enabled: Promise<unknown> | undefined;

  /** The gate may come to guard addresses only once it has seen the first start URL. */
  function enable(): Promise<unknown> | undefined {
    if (guarding === filter.guards()) return enabled;
    guarding = filter.guards();
    enabled = cdp.send('Fetch.enable', { handleAuthRequests: true, patterns: guarding ? [{}] : patternsOf(filter) });
    return enabled;
  }

  async function handle(paused: PausedRequest): Promise<unknown> {
    const { frameId, resourceType } = paused.event;
    if (resourceType === 'Document') {
      const tab = tabs.get(frameId);
      if (tab && isBlank(paused.url)) return paused.release(EMPTY_PAGE);
      if (tab?.line.navigation) return Promise.resolve(enable()).then(() => steer(paused, tab.line.navigation));
      if (tab) return paused.refuse('Aborted');
      const popup = popups.get(frameId);
      if (popup) return popup.handle(paused);
    }
    return (await filter.allows(paused.url, resourceType)) ? paused.release() : paused.refuse('BlockedByClient');
  }

  // A request whose page has gone cannot be answered, and need not be.
  cdp.on('Fetch.requestPaused', (event) => void handle(new PausedRequest(cdp, event)).catch(() => {}));

  cdp.on('Fetch.authRequired', ({ requestId, frameId, authChallenge }) => {
    const tab = tabs.get(frameId);
    const { username, password } = tab?.proxy ?? {};
    const logsIn = tab && username !== undefined && authChallenge.source === 'Proxy' && tab.answered !== requestId;
    if (logsIn) tab.answered = requestId;
    const authChallengeResponse = logsIn
      ? { response: 'ProvideCredentials' as const, username, password }
      : { response: 'CancelAuth' as const };
    cdp.send('Fetch.continueWithAuth', { requestId, authChallengeResponse }).catch(() => {});
  });

  cdp.on('Target.attachedToTarget', ({ targetInfo: { targetId, openerId = '' } }) => {
    const opener = tabs.get(openerId)?.line ?? popups.get(openerId);
    if (opener) popups.set(targetId, new Popup(cdp, targetId, opener.navigation));
  });
  cdp.on('Target.detachedFromTarget', ({ targetId = '' }) => {
    popups.get(targetId)?.close();
    popups.delete(targetId);
    tabs.delete(targetId);
  });

  await enable();

  return {
    contextProxy: (proxy) => proxy && { server: proxy.server },
    async attach(page, proxy) {
      const target = await devtools.targetOf(page);
      const line = cdpLine(page, target, cdp);
      tabs.set(target.id, { line, proxy });
      return line;
    },
  };
}

async function steer(paused: PausedRequest, navigation: Navigation | undefined): Promise<unknown> {
  if (!navigation) return paused.refuse('Aborted');
  const reason = paused.event.responseErrorReason;
  if (reason) {
    if (reason !== 'Aborted') navigation.broke(faultOf(paused.url, reason));
    return paused.release();
  }
  let answer: Promise<unknown>;
  try {
    answer = paused.incoming
      ? paused.release(await navigation.receive(paused.incoming))
      : paused.send(await navigation.depart(paused.url));
  } catch (error) {
    navigation.fail(error);
    return paused.refuse('Aborted');
  }
  // Chromium refuses some headers, and the request would wait for ever.
  return answer.catch((error) => navigation.loading && navigation.fail(error));
}

/** DevTools' patterns for all that `filter` may refuse, and for documents. */
function patternsOf({ types, patterns }: Filter): { urlPattern?: string; resourceType?: 'Document' }[] {
  const wildcard = (pattern: string): string => `*${pattern.replace(/\{.*\}|[?\\]/g, '*')}*`.replace(/\*+/g, '*');
  return [
    ...['document' as const, ...types].map((type) => ({ resourceType: resourceTypes[type] as 'Document' })),
    ...patterns.map((pattern) => ({ urlPattern: typeof pattern === 'string' ? wildcard(pattern) : '*' })),
  ];
}
