import { setMaxListeners } from 'node:events';
import { unlessAborted } from '../../core/deadline.js';
import type { Downloader, Gate, Sessions } from '../../core/download.js';
import { toError } from '../../core/errors.js';
import type { Request } from '../../core/request.js';
import type { Response } from '../../core/response.js';
import type { Runtime } from '../../core/runtime.js';
import { proxyFor } from '../../net/proxy.js';
import type { Identities } from '../sessions/sessions.js';
import { createBrowsers } from './browsers.js';
import type { Profile } from './context.js';
import type { FetchPlain } from './in-app/shell.js';
import type { Way } from './load.js';
import { isWeb } from './navigation.js';
import { Pool } from './pool.js';
import { render } from './render.js';
import { holders } from './scene.js';
import type { Tab } from './tab.js';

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
  fetchPlain: FetchPlain;
}): BrowserDownloader {
  const { runtime, gate, fetchPlain } = parts;
  const { settings, signal } = runtime;
  const sessions = parts.sessions as Identities;
  const browsers = createBrowsers(runtime, gate);
  const pool = new Pool(runtime, browsers);
  const { headed, images, endpoint, engine } = settings.browser;
  // Images are turned off by a flag of a Chromium that we launch.
  const alwaysVisual = headed || images || !!endpoint || engine !== 'chromium';
  const needsPixels = ({ screenshot, actions = settings.actions }: Partial<Request>): boolean =>
    alwaysVisual || !!screenshot || actions.some(({ action }) => action === 'screenshot');

  // Whoever watches a page, or is handed it, gets a real load.
  const watched = headed || settings.debug.trace || settings.debug.slow || holders.has(runtime);
  const renderIn = (tab: Tab, request: Request, way: Way): Promise<Response> =>
    render(runtime, gate, tab, request, { ...way, unseen: !watched });

  const inApp =
    settings.browser.navigation === 'in-app' && !watched
      ? import('./in-app/in-app.js').then(({ InApp }) => new InApp({ runtime, pool, fetchPlain, render: renderIn }))
      : undefined;

  const quit = (): void => void browsers.close();
  setMaxListeners(0, signal);
  signal.addEventListener('abort', quit, { once: true });
  runtime.controls.set('tabs', { read: () => pool.states() });

  async function profileOf(request: Request): Promise<Profile> {
    const session = await sessions.of(request);
    const proxy = proxyFor(request, session, settings);
    const userAgent = request.headers['user-agent'] ?? session.userAgent;
    const visual = needsPixels(request);
    return { key: JSON.stringify([session.name, proxy, userAgent, visual]), session, proxy, userAgent, visual };
  }

  async function download(given: Request, onSend?: () => void): Promise<Response> {
    await (isWeb(given.url) ? gate.admitAddress(given.url) : gate.admit(given.url, given));
    const profile = await profileOf(withHeaderCookies(given));
    return inApp
      ? (await inApp).download(given, profile, onSend)
      : pool.use(given, profile, (tab) => renderIn(tab, given, { onSend }));
  }

  return {
    check: browsers.check,
    // The request may yet be refused, so its cookies stay out of the session.
    warm: async (request) => pool.warm(await profileOf({ ...request, cookies: undefined })),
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
