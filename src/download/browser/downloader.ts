import { setMaxListeners } from 'node:events';
import { unlessAborted } from '../../core/deadline.js';
import type { Downloader, Gate, Sessions } from '../../core/download.js';
import { toError } from '../../core/errors.js';
import type { Request } from '../../core/request.js';
import type { Response } from '../../core/response.js';
import type { Runtime } from '../../core/runtime.js';
import { proxyFor } from '../../net/proxy.js';
import { HungUrls } from '../page/hung-urls.js';
import { JsonSource } from '../page/json-source.js';
import { planFor, type RenderPlan } from '../page/plan.js';
import type { Identities } from '../sessions/sessions.js';
import { TabStorages } from '../sessions/tab-storage.js';
import type { Inspector } from './attempt.js';
import type { FetchPlain } from './in-app/shell.js';
import { createBrowsers } from './launch/browsers.js';
import { isWeb } from './navigation/navigation.js';
import type { Profile } from './pool/context.js';
import { Pool } from './pool/pool.js';
import type { Tab } from './pool/tab.js';
import { type Rendered, type RenderParts, type Route, render } from './render.js';

export interface BrowserDownloader extends Downloader {
  /** Starts the browser, and a tab that is likely to suit `request`, while that is still on its way here. */
  warm(request: Request): Promise<void>;
  /** Throws the `UsageError` for a missing browser or display. */
  check(): Promise<void>;
}

/** Renders requests in a pool of tabs. `sessions` has to come from `createSessions`. */
export function createBrowserDownloader(parts: {
  runtime: Runtime;
  sessions: Sessions;
  gate: Gate;
  inspect: Inspector;
  fetchPlain: FetchPlain;
}): BrowserDownloader {
  const { runtime, gate, inspect, fetchPlain } = parts;
  const { settings, signal } = runtime;
  const sessions = parts.sessions as Identities;
  const browsers = createBrowsers(runtime, gate);
  const pool = new Pool(runtime, browsers);
  const shared: RenderParts = {
    ...{ runtime, gate, inspect },
    hungUrls: new HungUrls(),
    jsonSource: new JsonSource(runtime),
    tabStorages: new TabStorages(runtime.job),
  };
  const { headed, images, block, endpoint, engine } = settings.browser;
  // Images are turned off for a whole Chromium that we launch, so a screenshot may need a second one.
  const isLean = !images || block.includes('image') || block.includes('font');
  const alwaysVisual = !isLean || headed || !!endpoint || engine !== 'chromium';

  async function renderIn(tab: Tab, plan: RenderPlan, route: Route): Promise<Rendered> {
    const rendered = await render(shared, tab, plan, route);
    tab.retireReason ??= rendered.retireReason;
    return rendered;
  }

  // Whoever watches a page gets a real load.
  const watched = headed || settings.debug.trace || settings.debug.slow;
  const inApp =
    settings.browser.navigation === 'in-app' && !watched
      ? import('./in-app/in-app.js').then(({ InApp }) => new InApp({ runtime, pool, fetchPlain, render: renderIn }))
      : undefined;

  const quit = (): void => void browsers.close();
  setMaxListeners(0, signal);
  signal.addEventListener('abort', quit, { once: true });
  runtime.controls.set('tabs', { read: () => pool.states() });

  async function profileOf(request: Request, { takesScreenshot }: RenderPlan): Promise<Profile> {
    const session = await sessions.of(request);
    const proxy = proxyFor(request, session, settings);
    const userAgent = request.headers['user-agent'] ?? session.userAgent;
    const visual = alwaysVisual || takesScreenshot;
    return { key: JSON.stringify([session.name, proxy, userAgent, visual]), session, proxy, userAgent, visual };
  }

  async function download(request: Request, onSend?: () => void): Promise<Response> {
    await (isWeb(request.url) ? gate.admitAddress(request.url) : gate.admit(request.url, request));
    const plan = planFor(request, settings);
    const profile = await profileOf(withHeaderCookies(request), plan);
    if (inApp) return (await inApp).download(plan, profile, onSend);
    return pool.use(plan, profile, async (tab) => (await renderIn(tab, plan, { onSend })).response);
  }

  return {
    check: browsers.check,
    // The request may yet be refused, so its cookies stay out of the session.
    warm: async (request) => pool.warm(await profileOf({ ...request, cookies: undefined }, planFor(request, settings))),
    download: (request, onSend) => unlessAborted(signal, download(request, onSend)),
    async close() {
      signal.removeEventListener('abort', quit);
      if (!signal.aborted)
        await pool.flush().catch((error) => runtime.fail(toError(error), 'A session could not be saved'));
      await browsers.close();
    },
  };
}

/** A browser sends no `Cookie` header but its own, so the cookies in a request's header join its session. */
function withHeaderCookies(request: Request): Request {
  const pairs = [...(request.headers.cookie ?? '').matchAll(/([^=;\s]+)=([^;]*)/g)];
  if (pairs.length === 0) return request;
  return {
    ...request,
    cookies: { ...Object.fromEntries(pairs.map(([, name, value]) => [name, value])), ...request.cookies },
  };
}
