import type { BrowserContext, Page, Route } from 'playwright';
import { EMPTY_PAGE, headersOf, type Incoming, isRedirect, type Replacement } from '../navigation/documents.js';
import { type Navigation, withoutHash } from '../navigation/navigation.js';
import { type Driver, type Interceptor, isBlank } from './driver.js';
import type { Filter } from './filter.js';

/** The interceptor for browsers without DevTools. It uses Playwright's routes, which turn the HTTP cache off. */
export function routeInterceptor(filter: Filter): Interceptor {
  const routed = new WeakSet<BrowserContext>();
  return {
    // A route does not see what a service worker answers or fetches.
    contextOptions: (proxy) => ({ proxy, serviceWorkers: 'block' }),
    async attach(page) {
      const context = page.context();
      // What no tab's own route takes is a pop-up's.
      if (!routed.has(context)) await context.route('**', (route) => route.fulfill(EMPTY_PAGE).catch(() => {}));
      routed.add(context);
      return attach(page, filter);
    },
  };
}

async function attach(page: Page, filter: Filter): Promise<Driver> {
  /** The end of a chain of redirects, which the tab is on its way to. */
  let parked: { url: string; response: Replacement } | undefined;
  const driver: Driver = {
    evaluate: (expression) => page.evaluate(expression),
    forgetHistory: async () => {},
    async go(url, referer) {
      await page.goto(url, { referer, waitUntil: 'commit', timeout: 0 });
      while (!driver.navigation?.document) await page.waitForEvent('framenavigated', { timeout: 0 });
    },
  };

  async function handle(route: Route): Promise<void> {
    const asked = route.request();
    const url = asked.url();
    if (!asked.isNavigationRequest() || asked.frame() !== page.mainFrame()) {
      if (!(await filter.allows(url, asked.resourceType(), page.url()))) return route.abort('blockedbyclient');
      const authorization = driver.navigation?.authorizationFor(url);
      if (!authorization || asked.headers().authorization) return route.continue();
      // A header that a route adds would follow a redirect to any site, so the page is handed the redirect itself.
      return route.fulfill({
        response: await route.fetch({ headers: { ...asked.headers(), authorization }, maxRedirects: 0 }),
      });
    }
    if (isBlank(url)) return route.fulfill(EMPTY_PAGE);
    const held = parked;
    parked = undefined;
    if (held?.url === withoutHash(url)) return route.fulfill(held.response);
    const { navigation } = driver;
    if (!navigation) return route.abort('aborted');
    try {
      const end = await follow(route, navigation);
      if (withoutHash(end.url) === withoutHash(url)) return await route.fulfill(end.response);
      parked = { url: withoutHash(end.url), response: end.response };
      const hash = end.url.includes('#') ? '' : ' + location.hash';
      const target = JSON.stringify(end.url).replaceAll('<', '\\u003c');
      await route.fulfill({ ...EMPTY_PAGE, body: `<script>location.replace(${target}${hash})</script>` });
    } catch (error) {
      navigation.fail(error);
      await route.abort('aborted');
    }
  }

  page.on('popup', (popup) => {
    driver.navigation?.notePopup(popup.url());
    popup.close().catch(() => {});
  });
  await page.route('**', (route) => handle(route).catch(() => {}));
  return driver;
}

/** A route sees only the first hop of a redirect, so we fetch each hop ourselves, with the context's cookies. */
async function follow(route: Route, navigation: Navigation): Promise<{ url: string; response: Replacement }> {
  const asked = route.request();
  const { cookie: _cookie, 'content-type': type, ...common } = asked.headers();
  let own = { method: asked.method(), body: asked.postDataBuffer() ?? undefined, type };
  for (let url = asked.url(); ; ) {
    const overrides = await navigation.depart(url);
    const answer = await asked
      .frame()
      .page()
      .request.fetch(url, {
        method: overrides?.method ?? own.method,
        data: overrides?.body ?? own.body,
        headers: { ...common, ...(own.type && { 'content-type': own.type }), ...overrides?.headers },
        maxRedirects: 0,
        timeout: 0,
      });
    const [status, headers, body] = [answer.status(), headersOf(answer.headersArray()), await answer.body()];
    await answer.dispose();
    const incoming: Incoming = {
      url,
      status,
      headers,
      body: async (limit) => (body.length > limit ? undefined : body),
    };
    const replacement = await navigation.receive(incoming);
    if (replacement || !isRedirect(incoming)) {
      const response = replacement ?? { status, headers, body };
      const { 'content-encoding': _coding, 'content-length': _length, ...kept } = response.headers;
      return { url, response: { ...response, headers: kept } };
    }
    if (status < 307) own = { method: 'GET', body: undefined, type: undefined };
    url = new URL(headers.location as string, url).href;
  }
}
