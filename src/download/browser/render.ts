import type { ActionObserver } from '../../actions/stage.js';
import { unlessAborted, within } from '../../core/deadline.js';
import type { Gate } from '../../core/download.js';
import { DownloadError } from '../../core/errors.js';
import type { Request } from '../../core/request.js';
import { Response, type ResponseParts } from '../../core/response.js';
import type { Runtime } from '../../core/runtime.js';
import { load, type Way } from './load.js';
import { Navigation } from './navigation.js';
import { inspectors } from './scene.js';
import type { Tab } from './tab.js';
import { TryDeadline } from './try-deadline.js';

/** The longest that a page which has been read may hold its response up. */
const CLEAR_TIMEOUT = 5000;
const POINTER_TIMEOUT = 250;
const POINTS: ReadonlySet<string> = new Set(['click', 'hover', 'check', 'upload']);

/** One try of a request in a tab, under one deadline. */
export async function render(
  runtime: Runtime,
  gate: Gate,
  tab: Tab,
  request: Request,
  way: Way = {},
): Promise<Response> {
  const { settings } = runtime;
  const { instance, cookies, profile } = tab.context;
  const timeout = request.timeout ?? settings.timeout;
  const deadline: TryDeadline = new TryDeadline(timeout, () => {
    const stage = navigation.loading ? 'the server did not answer' : 'the page did not finish';
    return new DownloadError('timeout', request.url, `${stage} in ${timeout} ms. If it is only slow, raise timeout.`);
  });
  const navigation = new Navigation(request, settings, gate, deadline.abort);
  const quit = (): void => deadline.abort(runtime.signal.reason);
  runtime.signal.addEventListener('abort', quit);
  // The spider's own code may have left routes or listeners on the page, or still be running.
  if ((request.actions ?? settings.actions).some(({ action }) => action === 'custom')) tab.spent = 'custom';

  let parts: ResponseParts;
  try {
    runtime.signal.throwIfAborted();
    tab.line.navigation = navigation;
    const reach = async (observer?: ActionObserver): Promise<ResponseParts> => {
      const prepared = way.move ? tab.prepareMove(navigation.url) : tab.prepare(navigation.url);
      const loading = prepared.then(async () => {
        await tab.line.drawing?.begin(!!way.unseen && navigation.onlyRead, way.move?.hasty);
        deadline.signal.throwIfAborted();
        way.onSend?.();
        return load(runtime, tab, navigation, deadline, way, observer);
      });
      let reached: ResponseParts | undefined;
      try {
        reached = await unlessAborted(deadline.signal, unlessAborted(instance.gone, loading));
        return reached;
      } finally {
        // The evidence of a failure is taken through Playwright.
        if (!reached || reached.status >= 400) await tab.line.backlog?.release();
      }
    };
    // A move that fails is followed by a real load, so there is nothing to keep evidence of.
    const inspect = way.move ? undefined : inspectors.get(runtime);
    parts = await (inspect ? inspect({ runtime, page: tab.page, navigation, deadline }, reach) : reach());
  } catch (error) {
    deadline.abort(error);
    // Cookies that were set on the way count, as they do over HTTP.
    if (!runtime.signal.aborted) await instance.orKill(cookies.afterPage(tab.line));
    throw error;
  } finally {
    tab.line.navigation = undefined;
    tab.line.drawing?.end();
    tab.line.backlog?.end();
    runtime.signal.removeEventListener('abort', quit);
    deadline.pause();
  }

  // The pointer stays where it was from page to page, and would hover over the next.
  const pointed = parts.actions?.some(({ action }) => POINTS.has(action.action));
  const finished = pointed ? movePointerOff(tab).then(() => tab.finish()) : tab.finish();
  const cleared = Promise.all([finished, ...navigation.openings]);
  await Promise.all([
    within(Math.min(deadline.left(), CLEAR_TIMEOUT), cleared, () => new Error('late')).catch(() => {
      tab.spent ??= 'stuck';
    }),
    instance.orKill(cookies.afterPage(tab.line)),
  ]);
  // Its cookies may have gone with the browser, so the page is fetched again.
  if (!instance.alive) throw new Error('the browser has closed');
  await profile.session.sync();
  if (navigation.openings.length + navigation.popups.length > 0) tab.spent ??= 'popup';
  // Chromium's own error page is still on its way in.
  if (!parts.rendered && parts.status >= 400) tab.spent ??= 'failure';
  return new Response({ ...parts, popups: navigation.popups });
}

/** Chromium does not always answer a move to outside the window. Then a new tab is quicker. */
function movePointerOff(tab: Tab): Promise<void> {
  return within(POINTER_TIMEOUT, tab.page.mouse.move(-1, -1), () => new Error('late')).catch(() => {
    tab.spent ??= 'pointer';
  });
}
