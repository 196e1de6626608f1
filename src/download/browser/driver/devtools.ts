import type { CDPSession } from 'playwright';
import { faultOf } from '../faults.js';
import { EMPTY_PAGE } from '../navigation/documents.js';
import type { Navigation } from '../navigation/navigation.js';
import { devToolsDriver } from './devtools-tab.js';
import { type Driver, type Interceptor, isBlank, type ProxySettings } from './driver.js';
import { type Filter, resourceTypes } from './filter.js';
import { PausedRequest } from './paused-request.js';
import { Popup } from './popup.js';
import { SHARED_TYPES, SharedCache } from './shared-cache.js';

interface Attached {
  driver: Driver;
  cdp: CDPSession;
  /** The documents that it has asked for. */
  loads: number;
  contextId?: string;
  proxy: ProxySettings;
  /** The request whose challenge was last answered. A second one means that the password is wrong. */
  answered?: string;
}

interface Pattern {
  urlPattern?: string;
  resourceType?: 'Document';
}

/** With more origins that take credentials, every request is held. */
const MAX_ORIGINS = 50;
/** A tab that goes on for longer fills its context's own cache, which is quicker and keeps compiled code. */
const SHARED_LOADS = 10;

/**
 * Holds requests for the whole browser, which covers frames in other processes, workers and pop-ups too. Unlike
 * Playwright's routes and its log-ins, this leaves the HTTP cache on, and holds only what has to be judged.
 */
export async function devToolsInterceptor(root: CDPSession, filter: Filter): Promise<Interceptor> {
  // A tab's main frame has the id of its target.
  const tabs = new Map<string, Attached>();
  const popups = new Map<string, Popup>();
  const authOrigins = new Set<string>();
  let firstContext: string | undefined;
  /** There is none while the browser has had only one context. */
  let cache: SharedCache | undefined;
  let enabled: { patterns: string; done: Promise<unknown> } | undefined;

  /** What has to be held grows: the gate may guard addresses only once it has seen the first start URL. */
  function enable(authOrigin?: string): Promise<unknown> {
    if (authOrigin && authOrigins.size <= MAX_ORIGINS) authOrigins.add(authOrigin);
    const all = filter.guards() || authOrigins.size > MAX_ORIGINS;
    // An origin's credentials also go to its upgrade to HTTPS.
    const hosts = [...authOrigins].map((origin) => ({ urlPattern: `*://${new URL(origin).host}/*` }));
    const shared = cache ? SHARED_TYPES.map((type) => ({ resourceType: type as 'Document' })) : [];
    const patterns = all ? [{}] : [...patternsOf(filter), ...hosts, ...shared];
    if (enabled?.patterns !== JSON.stringify(patterns)) {
      const done = root.send('Fetch.enable', { handleAuthRequests: true, patterns });
      enabled = { patterns: JSON.stringify(patterns), done };
    }
    return enabled.done;
  }

  /** The credentials for a request of a tab, of one of its frames, or of a worker in its context. */
  async function authorizationFor({ url, event: { frameId } }: PausedRequest): Promise<string | undefined> {
    const of = (tab?: Attached): string | undefined => tab?.driver.navigation?.authorizationFor(url);
    if (tabs.has(frameId)) return of(tabs.get(frameId));
    const holders = [...tabs.values()].filter(of);
    for (const tab of holders) {
      const tree = await tab.cdp.send('Page.getFrameTree').catch(() => undefined);
      if (JSON.stringify(tree ?? '').includes(`"id":"${frameId}"`)) return of(tab);
    }
    if (holders.length === 0) return undefined;
    const target = await root.send('Target.getTargetInfo', { targetId: frameId }).catch(() => undefined);
    return target && of(holders.find(({ contextId }) => contextId === target.targetInfo.browserContextId));
  }

  async function handle(paused: PausedRequest): Promise<unknown> {
    const { frameId, resourceType, request } = paused.event;
    const tab = tabs.get(frameId);
    if (resourceType === 'Document') {
      const driver = tab?.driver;
      if (driver && isBlank(paused.url)) return paused.release(EMPTY_PAGE);
      if (tab && !paused.incoming) tab.loads++;
      if (driver) return enable(driver.navigation?.authOrigin).then(() => steer(paused, driver.navigation));
      const popup = popups.get(frameId);
      if (popup) return popup.handle(paused);
    }
    const page = tab?.driver.navigation?.url ?? request.headers.Referer ?? '';
    if (!(await filter.allows(paused.url, resourceType, page))) return paused.refuse('BlockedByClient');
    const authorization = authOrigins.size > 0 ? await authorizationFor(paused) : undefined;
    const isShared = tab && tab.loads <= SHARED_LOADS && !authorization && SHARED_TYPES.includes(resourceType);
    const file = isShared && cache?.get(request.url, page, request.headers);
    return file ? paused.release(file) : paused.pass(authorization);
  }

  // A request whose page has gone cannot be answered, and need not be.
  root.on('Fetch.requestPaused', (event) => void handle(new PausedRequest(root, event)).catch(() => {}));

  root.on('Fetch.authRequired', ({ requestId, frameId, authChallenge }) => {
    const tab = tabs.get(frameId);
    const { username, password } = tab?.proxy ?? {};
    const logsIn = tab && username !== undefined && authChallenge.source === 'Proxy' && tab.answered !== requestId;
    if (logsIn) tab.answered = requestId;
    const authChallengeResponse = logsIn
      ? { response: 'ProvideCredentials' as const, username, password }
      : { response: 'CancelAuth' as const };
    root.send('Fetch.continueWithAuth', { requestId, authChallengeResponse }).catch(() => {});
  });

  root.on('Target.attachedToTarget', ({ targetInfo: { targetId, openerId = '' } }) => {
    const opener = tabs.get(openerId)?.driver ?? popups.get(openerId);
    if (opener) popups.set(targetId, new Popup(root, targetId, opener.navigation));
  });
  root.on('Target.detachedFromTarget', ({ targetId = '' }) => {
    popups.get(targetId)?.close();
    popups.delete(targetId);
    tabs.delete(targetId);
  });

  // Attaching reports each new window at once and, unlike discovery, is silent while pages load.
  const windows = { autoAttach: true, waitForDebuggerOnStart: false, flatten: true, filter: [{ type: 'page' }] };
  await Promise.all([root.send('Target.setAutoAttach', windows), enable()]);

  return {
    contextOptions: (proxy) => ({ proxy: proxy && { server: proxy.server } }),
    async attach(page, proxy) {
      const cdp = await page.context().newCDPSession(page);
      const { targetInfo } = await cdp.send('Target.getTargetInfo');
      const driver = devToolsDriver(page, cdp);
      const { targetId, browserContextId: contextId } = targetInfo;
      tabs.set(targetId, { driver, cdp, proxy, contextId, loads: 0 });
      firstContext ??= contextId;
      if (contextId !== firstContext) cache ??= new SharedCache();
      await enable();
      page.on('requestfinished', (request) => {
        const { navigation } = driver;
        if (!navigation || !/^(script|stylesheet|font)$/.test(request.resourceType())) return;
        if (!navigation.authorizationFor(request.url()))
          cache?.keep(request, navigation.url, cdp, targetId).catch(() => {});
      });
      return driver;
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
function patternsOf({ types, patterns }: Filter): Pattern[] {
  const wildcard = (pattern: string): string => `*${pattern.replace(/\{.*\}|[?\\]/g, '*')}*`.replace(/\*+/g, '*');
  return [
    ...['document' as const, ...types].map((type) => ({ resourceType: resourceTypes[type] as 'Document' })),
    ...patterns.map((pattern) => ({ urlPattern: typeof pattern === 'string' ? wildcard(pattern) : '*' })),
  ];
}
