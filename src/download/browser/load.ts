import type { Response as PageResponse } from 'playwright';
import { toError } from '../../core/errors.js';
import { allowsStatus } from '../../core/request.js';
import type { ResponseParts } from '../../core/response.js';
import type { ActionObserver } from '../../page-actions/context.js';
import { within } from '../../util/deadline.js';
import { callAgent } from '../page/agent.js';
import { type Reading, skipped, type Visit } from '../page/visit.js';
import type { Attempt } from './attempt.js';
import type { Driver } from './driver/driver.js';
import { type Document, type Navigation, withoutHash } from './navigation/navigation.js';

const RAW_HEADERS_WAIT = 1000;

/** A way to a page by the router of the app that is running, in the place of a load. */
export interface Move {
  document: Document;
  /** Whether to wait for the matches of each `waitFor` to change. */
  waitsChange: boolean;
}

export interface Loaded {
  parts: ResponseParts;
  /** The page is the one that was asked for, with no work left, so its app could show another route. */
  isSound: boolean;
  /** After a move, some of the route before was still on show. */
  unchanged: boolean;
}

/** Takes a tab to the request's URL and reads what it ends on. The caller holds it to the deadline. */
export async function load(
  attempt: Attempt,
  driver: Driver,
  visit: Visit,
  { move, observer }: { move?: Move; observer?: ActionObserver },
): Promise<Loaded> {
  const { runtime, plan, navigation } = attempt;
  const { request, actions } = plan;
  if (move) {
    navigation.stay(move.document);
    const marks = actions.flatMap((one) => (one.action === 'waitFor' && isForContent(one) ? one.selector : []));
    await callAgent(driver.evaluate, 'goTo', { url: navigation.url, marks: move.waitsChange ? marks : [] });
  } else await go(driver, navigation);

  let reading: Reading | undefined;
  if (!navigation.document?.bytes) {
    const isRefused = (): boolean => {
      const status = navigation.document?.status ?? 200;
      return actions.length > 0 && status >= 400 && !allowsStatus(request, runtime.settings, status);
    };
    // Actions would only wait out their time on an error page, but it may yet send the browser on to the real one.
    if (isRefused()) await visit.settle();
    reading = await (isRefused() ? visit.readAsItIs() : visit.read(observer));
  }
  return describe(attempt, visit, reading, move);
}

/** Takes a page that has been read to the step that is due, and reads it again. */
export async function loadStep(attempt: Attempt, visit: Visit, observer?: ActionObserver): Promise<Loaded> {
  const loaded = await describe(attempt, visit, await visit.read(observer));
  // The tab's trail holds the earlier steps' pages, which did not redirect here.
  return { ...loaded, parts: { ...loaded.parts, redirects: [] } };
}

async function describe({ plan, navigation }: Attempt, visit: Visit, reading?: Reading, move?: Move): Promise<Loaded> {
  const { request, actions } = plan;
  const shown = navigation.document;
  if (!shown) throw new Error('the tab shows no response to the request');
  if (shown.fault && !shown.bytes) throw shown.fault;
  const { url, html = '', unchanged = false, ...read } = reading ?? { url: shown.url, actions: skipped(actions) };
  if (!shown.bytes && html.length > plan.maxSize) throw navigation.tooLarge();
  const { status, redirects, bytes } = shown;
  const setCookie = await setCookieOf(shown, visit.document());
  const headers = { ...(setCookie && { 'set-cookie': setCookie }), ...shown.headers };
  const { latency, loadedUrl } = navigation;
  return {
    parts: {
      ...read,
      ...visit.position(),
      request,
      url,
      status,
      headers,
      redirects,
      body: bytes ?? html,
      rendered: !bytes,
      latency,
      loadedUrl,
    },
    isSound: !bytes && visit.isFinished() && shown === (move?.document ?? shown),
    unchanged,
  };
}

async function go(driver: Driver, navigation: Navigation): Promise<void> {
  try {
    await driver.go(navigation.url, navigation.request.headers.referer);
  } catch (error) {
    const { message } = toError(error);
    if (navigation.document && /interrupted by another navigation/.test(message)) return;
    // For an error status with no body, Chromium shows a page of its own.
    if (!navigation.coming || navigation.coming.status < 400 || !/RESPONSE_CODE_FAILURE|INVALID_RESPONSE/.test(message))
      throw error;
    navigation.document = { ...navigation.coming, bytes: Buffer.alloc(0) };
  }
}

const isForContent = ({ state }: { state?: string }): boolean => state !== 'hidden' && state !== 'detached';

/** Chromium leaves `Set-Cookie` out of a response that it holds for us. */
async function setCookieOf(shown: Document, response: PageResponse | undefined): Promise<string | undefined> {
  if (!response || withoutHash(response.url()) !== withoutHash(shown.url) || shown.headers['set-cookie'])
    return undefined;
  const values = response.headerValues('set-cookie');
  return (await within(RAW_HEADERS_WAIT, values, () => new Error('late')).catch(() => [])).join('\n');
}
