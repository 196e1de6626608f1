import { setMaxListeners } from 'node:events';
import type { Downloader, Series, Sessions } from '../../core/download.js';
import { DownloadError, redactUrl, toError, UsageError } from '../../core/errors.js';
import type { Request } from '../../core/request.js';
import { Response } from '../../core/response.js';
import type { Runtime } from '../../core/runtime.js';
import type { ConnectGate } from '../../network/addresses.js';
import { proxyFor } from '../../network/proxy.js';
import { unlessAborted } from '../../util/deadline.js';
import { HungUrls } from '../page/hung-urls.js';
import { JsonSource } from '../page/json-source.js';
import { LoadedImages } from '../page/loaded-images.js';
import { planFor, type RenderPlan } from '../page/plan.js';
import { Traffic } from '../page/traffic.js';
import type { Identities } from '../sessions/sessions.js';
import { TabStorages } from '../sessions/tab-storage.js';
import type { Attempt, Inspector } from './attempt.js';
import type { FetchPlain } from './in-app/shell.js';
import { createBrowsers } from './launch/browsers.js';
import { isWeb } from './navigation/navigation.js';
import { SteppedPage } from './open-page.js';
import type { Profile } from './pool/context.js';
import { Pool } from './pool/pool.js';
import type { Tab } from './pool/tab.js';
import { Relays } from './relay/relays.js';
import { type Rendered, type RenderParts, type Route, render } from './render.js';

export interface BrowserDownloader extends Downloader {
  /** Starts the browser, and a tab that is likely to suit `request`, while that is still on its way here. */
  warm(request: Request): Promise<void>;
  /** Throws the `UsageError` for a missing browser or display. */
  check(): Promise<void>;
  /** The response as it came, with nothing rendered. */
  fetchBytes(request: Request): Promise<Response>;
  /** The image that a pipeline asks for, if a page has just loaded it. */
  takeImage(request: Request): Response | undefined;
}

/** Renders requests in a pool of tabs. `sessions` has to come from `createSessions`. */
export function createBrowserDownloader(parts: {
  runtime: Runtime;
  sessions: Sessions;
  gate: ConnectGate;
  inspect: Inspector;
  fetchPlain: FetchPlain;
}): BrowserDownloader {
  const { runtime, gate, inspect, fetchPlain } = parts;
  const { settings, signal } = runtime;
  const sessions = parts.sessions as Identities;
  const relays = new Relays(settings, gate);
  const browsers = createBrowsers(runtime, gate, relays.authorities?.pin);
  const pool = new Pool(runtime, browsers);
  // A page keeps its tab while a callback reads one of its steps, and that callback may itself wait for a tab.
  const stepPool = new Pool(runtime, browsers);
  // A page keeps its tab, too, while the robots.txt of a site that it redirects to is fetched.
  const bytesPool = new Pool(runtime, browsers);
  const attempts = new WeakMap<RenderPlan, Attempt>();
  const loadedImages = new LoadedImages(runtime);
  const shared: RenderParts = {
    ...{ runtime, gate, inspect },
    hungUrls: new HungUrls(),
    listeners: { jsonSource: new JsonSource(runtime), loadedImages, traffic: new Traffic(runtime) },
    tabStorages: new TabStorages(runtime.job),
  };
  const { headed, images, block, endpoint, engine } = settings.browser;
  // Images are turned off for a whole Chromium that we launch, so a screenshot may need a second one.
  const isLean = !images || block.includes('image') || block.includes('font');
  const alwaysVisual = !isLean || headed || !!endpoint || engine !== 'chromium';

  async function renderIn(tab: Tab, plan: RenderPlan, route: Route): Promise<Rendered> {
    const parts: RenderParts = plan.bytesOnly
      ? { ...shared, listeners: undefined, inspect: (_attempt, load) => load() }
      : shared;
    const rendered = await render(parts, tab, plan, { ...route, onAttempt: (one) => attempts.set(plan, one) });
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
  runtime.controls.set('tabs', {
    read: () =>
      [...pool.states(), ...stepPool.states().filter(({ state }) => state !== 'closed')].map((tab, id) => ({
        ...tab,
        id,
      })),
  });

  async function profileOf(request: Request, { takesScreenshot, prepare }: RenderPlan): Promise<Profile> {
    const session = await sessions.of(request);
    const proxy = proxyFor(request, session, settings);
    const relay = relays.planFor(request.url, proxy);
    const userAgent = request.headers['user-agent'] ?? session.userAgent;
    const visual = alwaysVisual || takesScreenshot;
    // What `prepare` does to the page's context must not reach other requests.
    return {
      key: JSON.stringify([session.name, proxy, userAgent, visual, prepare, relay?.bypass]),
      relay,
      session,
      proxy,
      userAgent,
      visual,
    };
  }

  async function renderFrom(tabs: Pool, plan: RenderPlan, route: Route): Promise<Response> {
    const { request } = plan;
    await (isWeb(request.url) ? gate.admitAddress(request.url) : gate.admit(request.url, request));
    const profile = await profileOf(withHeaderCookies(request), plan);
    try {
      if (inApp && tabs === pool && !route.steps) return await (await inApp).download(plan, profile, route.onSend);
      return await tabs.use(plan, profile, async (tab) => (await renderIn(tab, plan, route)).response);
    } catch (thrown) {
      const error = relays.explain(thrown, attempts.get(plan)?.navigation.lastUrl ?? request.url, profile.proxy);
      if (error instanceof DownloadError) error.results = attempts.get(plan)?.progress();
      throw error;
    }
  }

  async function downloadStep(tabs: Pool, plan: RenderPlan, series: Series, onSend?: () => void): Promise<Response> {
    const { request } = plan;
    const step = request.step ?? 0;
    let answer: Promise<Response>;
    if (series.page?.isWaiting && series.page.step < step) {
      onSend?.();
      answer = series.page.go(step);
    } else {
      await series.page?.close();
      const page = new SteppedPage(step, (deliver) =>
        renderFrom(tabs, plan, { onSend, steps: { deliver, pause: series.pause } }).catch((error) => {
          // The other matches can do without one whose click has failed.
          const isLast = attempts.get(plan)?.progress().at(-1)?.action.action !== 'clickEach';
          series.position = { step: page.step, isStale: true, isLast };
          throw error;
        }),
      );
      [series.page, answer] = [page, page.first];
    }
    const { parts } = await answer;
    series.position = { step: parts.step, isStale: parts.isStale, isLast: parts.isLast };
    return new Response({ ...parts, request });
  }

  async function download(request: Request, onSend?: () => void, series?: Series): Promise<Response> {
    const plan = planFor(request, settings);
    if (!plan.stepping) return renderFrom(pool, plan, { onSend });
    if (series) return downloadStep(stepPool, plan, series, onSend);
    if (request.step === undefined) {
      throw new UsageError(
        `${plan.stepping.action}() gives many responses, and this fetch of ${redactUrl(request.url)} can take only one. ` +
          'Yield a request with that action, or give crawl.fetch() one with other actions.',
      );
    }
    const single: Series = {};
    return downloadStep(pool, plan, single, onSend).finally(() => single.page?.close());
  }

  return {
    check: browsers.check,
    takeImage: (request) => loadedImages.take(request),
    // The request may yet be refused, so its cookies stay out of the session.
    async warm(request) {
      const plan = planFor(request, settings);
      (plan.stepping ? stepPool : pool).warm(await profileOf({ ...request, cookies: undefined }, plan));
    },
    download: (request, onSend, series) => unlessAborted(signal, download(request, onSend, series)),
    fetchBytes(request) {
      const plan = planFor({ ...request, actions: [], initScript: '', prepare: '' }, settings);
      return unlessAborted(signal, renderFrom(bytesPool, { ...plan, bytesOnly: true }, {}));
    },
    async close() {
      signal.removeEventListener('abort', quit);
      if (!signal.aborted)
        await Promise.all([pool.flush(), stepPool.flush(), bytesPool.flush()]).catch((error) =>
          runtime.fail(toError(error), 'A session could not be saved'),
        );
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
