import type { Response as PageResponse } from 'playwright';
import type { ActionObserver } from '../../actions/stage.js';
import { within } from '../../core/deadline.js';
import { toError } from '../../core/errors.js';
import { allowsStatus, type Request } from '../../core/request.js';
import type { ResponseParts } from '../../core/response.js';
import type { Runtime } from '../../core/runtime.js';
import { beginVisit, type Reading, type Visit } from '../page/visit.js';
import { goTo } from './in-page.js';
import { type Document, type Navigation, withoutHash } from './navigation.js';
import type { Tab } from './tab.js';
import type { TryDeadline } from './try-deadline.js';

const RAW_HEADERS_WAIT = 1000;

/** How a page is reached and left. The default is a real load, after which the tab is cleared. */
export interface Way {
  onSend?: () => void;
  /** Nobody looks at the tab once its page has been read. */
  unseen?: boolean;
  /** Leave its app running, if it settles. */
  keep?: boolean;
  /** Go by the router of the app that is running. */
  move?: {
    document: Document;
    waitsChange: boolean;
    /** Read the route without waiting for its timers. */
    hasty?: boolean;
    /** The app is on the route already. */
    arrived?: boolean;
  };
}

/** Takes a tab to the request's URL and reads what it ends on. The caller holds it to the deadline. */
export async function load(
  runtime: Runtime,
  tab: Tab,
  navigation: Navigation,
  deadline: TryDeadline,
  { keep, move, unseen }: Way,
  observer?: ActionObserver,
): Promise<ResponseParts> {
  const { page } = tab;
  const { backlog } = tab.line;
  const { request } = navigation;
  const actions = request.actions ?? runtime.settings.actions;
  const visits: Visit[] = [];
  const visit = (given: Request): Visit => {
    visits.unshift(
      beginVisit(page, given, {
        runtime,
        signal: deadline.signal,
        timeLeft: deadline.left,
        observer,
        settles: keep,
        hasty: move?.hasty,
        after: keep ? 'stay' : unseen && !request.screenshot ? 'leave' : undefined,
      }),
    );
    return visits[0] as Visit;
  };

  // Listening has Playwright report every response, so it starts only when a page leads to another.
  let last: PageResponse | null = null;
  const onResponse = (response: PageResponse): void => {
    const asked = response.request();
    if (asked.isNavigationRequest() && asked.frame() === page.mainFrame()) last = response;
  };
  if (!backlog) navigation.onLater = () => page.off('response', onResponse).on('response', onResponse);

  try {
    const main = visit(request);
    await backlog?.begin({ needs: unseen && navigation.onlyRead ? main.needs : 'all', sameDocument: !!move });
    if (move) {
      navigation.stay(move.document);
      const marks = actions.flatMap((one) => (one.action === 'waitFor' && isForContent(one) ? one.selector : []));
      const going = move.arrived
        ? undefined
        : tab.line.run(goTo, { url: navigation.url, marks: move.waitsChange ? marks : [] });
      // On our own pipe, the next call is sure to run after this one.
      if (backlog?.holding) going?.catch(navigation.fail);
      else await going;
    }
    const first = move ? null : await go(tab, navigation);
    let reading: Reading | undefined;
    if (!navigation.document?.bytes) {
      const refused = (): boolean => actions.length > 0 && !isWanted(navigation.document, request, runtime);
      // Actions would only wait out their time on an error page, but it may yet send the browser on to the real one.
      if (refused()) reading = await visit({ ...request, actions: [], capture: undefined }).read();
      if (!refused()) reading = await main.read();
      else if (reading && !reading.actions.length) reading.actions = skipped(actions);
    }
    const shown = navigation.document;
    if (!shown) throw new Error('the tab shows no response to the request');
    if (shown.fault && !shown.bytes) throw shown.fault;
    const { url, html = '', left, ...read } = reading ?? { url: shown.url, actions: skipped(actions) };
    if (!shown.bytes && html.length > navigation.maxSize) throw navigation.tooLarge();
    const { status, redirects, bytes } = shown;
    const sound = !bytes && !main.doubts.unsettled && shown === (move?.document ?? shown);
    tab.running = keep && sound ? main.doubts : undefined;
    tab.left = tab.running || !keep ? left : undefined;
    const setCookie = backlog
      ? backlog.setCookieOf(withoutHash(shown.url), status)
      : await setCookieOf(shown, [last, first]);
    const headers = { ...(setCookie && { 'set-cookie': setCookie }), ...shown.headers };
    return {
      ...read,
      request,
      url,
      status,
      headers,
      redirects,
      body: bytes ?? html,
      rendered: !bytes,
      latency: navigation.latency,
    };
  } finally {
    navigation.onLater = undefined;
    if (!backlog) page.off('response', onResponse);
    for (const one of visits) one.dispose();
  }
}

async function go({ line }: Tab, navigation: Navigation): Promise<PageResponse | null> {
  try {
    return await line.go(navigation.url, navigation.request.headers.referer);
  } catch (error) {
    const { message } = toError(error);
    if (navigation.document && /interrupted by another navigation/.test(message)) return null;
    // For an error status with no body, Chromium shows a page of its own.
    if (!navigation.coming || navigation.coming.status < 400 || !/RESPONSE_CODE_FAILURE|INVALID_RESPONSE/.test(message))
      throw error;
    navigation.document = { ...navigation.coming, bytes: Buffer.alloc(0) };
    return null;
  }
}

function isWanted(document: Document | undefined, request: Request, { settings }: Runtime): boolean {
  const status = document?.status ?? 200;
  return status < 400 || allowsStatus(request, settings, status);
}

const isForContent = ({ state }: { state?: string }): boolean => state !== 'hidden' && state !== 'detached';

const skipped = (actions: NonNullable<Request['actions']>): Reading['actions'] =>
  actions.map((action) => ({ action, status: 'skipped', elapsedMs: 0 }));

/** For a browser whose events only Playwright sees. */
async function setCookieOf(shown: Document, responses: (PageResponse | null)[]): Promise<string | undefined> {
  const response = responses.find((one) => one && withoutHash(one.url()) === withoutHash(shown.url));
  if (!response || shown.headers['set-cookie']) return undefined;
  const values = await within(RAW_HEADERS_WAIT, response.headerValues('set-cookie'), () => new Error('late')).catch(
    () => [],
  );
  return values.join('\n');
}
