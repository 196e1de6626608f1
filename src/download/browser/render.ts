import type { ActionObserver } from '../../actions/stage.js';
import { traitsOf } from '../../core/action.js';
import { unlessAborted, within } from '../../core/deadline.js';
import type { Gate } from '../../core/download.js';
import { DownloadError } from '../../core/errors.js';
import { Response, type ResponseParts } from '../../core/response.js';
import type { Runtime } from '../../core/runtime.js';
import type { HungUrls } from '../page/hung-urls.js';
import type { JsonSource } from '../page/json-source.js';
import type { RenderPlan } from '../page/plan.js';
import { beginVisit } from '../page/visit.js';
import type { TabStorages } from '../sessions/tab-storage.js';
import type { Attempt, Inspector } from './attempt.js';
import { type Loaded, load, type Move } from './load.js';
import { Navigation } from './navigation/navigation.js';
import { countPosts } from './navigation/posts.js';
import type { Finished, Tab } from './pool/tab.js';
import { TryDeadline } from './try-deadline.js';

/** The longest that a page which has been read may hold its response up. */
const CLEAR_TIMEOUT = 5000;
const POINTER_TIMEOUT = 250;

/** What all the renders of a crawl share. */
export interface RenderParts {
  runtime: Runtime;
  gate: Gate;
  inspect: Inspector;
  hungUrls: HungUrls;
  jsonSource: JsonSource;
  tabStorages: TabStorages;
}

/** How a page is reached and left. The default is a real load, after which the tab is cleared. */
export interface Route {
  onSend?: () => void;
  /** Leave its app running, if it settles. */
  keep?: boolean;
  move?: Move;
}

export interface Rendered {
  response: Response;
  /** Why the tab cannot serve another request, if it cannot. */
  retireReason?: string;
  /** After a move, some of the route before was still on show. */
  unchanged: boolean;
}

const late = (): Error => new Error('late');

/** One try of a request in a tab, under one deadline. */
export async function render(shared: RenderParts, tab: Tab, plan: RenderPlan, route: Route): Promise<Rendered> {
  const { runtime, gate, inspect, hungUrls, jsonSource, tabStorages } = shared;
  const { page, driver, context } = tab;
  const { request, timeout } = plan;
  const deadline: TryDeadline = new TryDeadline(timeout, () => {
    const stage = navigation.loading ? 'the server did not answer' : 'the page did not finish';
    return new DownloadError('timeout', request.url, `${stage} in ${timeout} ms. If it is only slow, raise timeout.`);
  });
  const navigation = new Navigation(plan, runtime.settings, gate, deadline.abort);
  const { evaluate, exposeClosedRoots } = driver;
  const common = { page, runtime, hungUrls, evaluate, exposeClosedRoots };
  const attempt: Attempt = {
    runtime,
    plan,
    page,
    navigation,
    deadline,
    visit: (own) => beginVisit({ ...common, ...own }),
  };
  const quit = (): void => deadline.abort(runtime.signal.reason);
  runtime.signal.addEventListener('abort', quit);
  const endCount = countPosts(page, navigation);

  let loaded: Loaded | undefined;
  const carried = tabStorages.get(request.sessionStorage);
  const reach = async (observer?: ActionObserver): Promise<ResponseParts> => {
    await tab.prepare(navigation.url, route.move ? undefined : await carried);
    deadline.signal.throwIfAborted();
    route.onSend?.();
    const visit = beginVisit({
      ...common,
      plan,
      jsonSource,
      observer,
      signal: deadline.signal,
      timeLeft: deadline.left,
    });
    loaded = await load(attempt, driver, visit, route.move).finally(visit.dispose);
    return loaded.parts;
  };
  const bounded = (observer?: ActionObserver): Promise<ResponseParts> =>
    unlessAborted(deadline.signal, unlessAborted(context.instance.gone, reach(observer)));

  try {
    runtime.signal.throwIfAborted();
    driver.navigation = navigation;
    // A move that fails is followed by a real load, so there is nothing to keep evidence of.
    await (route.move ? bounded() : inspect(attempt, bounded));
  } catch (error) {
    deadline.abort(error);
    // Cookies that were set on the way count, as they do over HTTP.
    if (!runtime.signal.aborted) await context.instance.orKill(context.cookies.afterPage());
    throw error;
  } finally {
    driver.navigation = undefined;
    endCount();
    runtime.signal.removeEventListener('abort', quit);
    deadline.pause();
  }

  const { parts, isSound, unchanged } = loaded as Loaded;
  const finishing = Promise.all([
    finish(tab, parts, { stay: !!route.keep && isSound, isSound }),
    ...navigation.openings,
  ]);
  const [left]: [Finished, ...unknown[]] = await within(
    Math.min(deadline.left(), CLEAR_TIMEOUT),
    finishing,
    late,
  ).catch(() => [{ retireReason: 'stuck' }]);
  await context.instance.orKill(context.cookies.afterPage());
  const signsIn = request.keepDatabases || parts.actions?.some(({ password }) => password);
  if (signsIn) await context.instance.orKill(context.saveDatabases());
  // Its cookies may have gone with the browser, so the page is fetched again.
  if (!context.instance.alive) throw new Error('the browser has closed');
  const sessionStorage = await tabStorages.put(await carried, tab.sessionStorage);
  await context.profile.session.sync();
  return {
    response: new Response({ ...parts, popups: navigation.popups, sessionStorage }),
    retireReason: left.retireReason ?? retireReasonOf(plan, parts, navigation),
    unchanged,
  };
}

async function finish(tab: Tab, { actions = [] }: ResponseParts, how: Parameters<Tab['finish']>[0]): Promise<Finished> {
  // The pointer would hover over the next page. Chromium does not always answer a move to outside the window.
  const pointed = actions.some(({ action }) => traitsOf(action).points);
  const isOff =
    !pointed ||
    (await within(POINTER_TIMEOUT, tab.page.mouse.move(-1, -1), late).then(
      () => true,
      () => false,
    ));
  const finished = await tab.finish(how);
  return isOff ? finished : { ...finished, retireReason: 'pointer' };
}

function retireReasonOf({ actions }: RenderPlan, parts: ResponseParts, navigation: Navigation): string | undefined {
  // The spider's own code may have left routes or listeners on the page, or still be running.
  if (actions.some(({ action }) => action === 'custom')) return 'custom';
  if (navigation.openings.length + navigation.popups.length > 0) return 'popup';
  // Chromium's own error page is still on its way in.
  return !parts.rendered && parts.status >= 400 ? 'failure' : undefined;
}
