import { allActions, allResults, traitsOf } from '../../core/action.js';
import type { Gate } from '../../core/download.js';
import { DownloadError } from '../../core/errors.js';
import { Response, type ResponseParts } from '../../core/response.js';
import type { Runtime } from '../../core/runtime.js';
import type { ActionObserver } from '../../page-actions/context.js';
import { unlessAborted, within } from '../../util/deadline.js';
import type { HungUrls } from '../page/hung-urls.js';
import type { RenderPlan } from '../page/plan.js';
import { beginVisit, type Visit, type VisitParts } from '../page/visit.js';
import type { TabStorages } from '../sessions/tab-storage.js';
import type { Attempt, Inspector } from './attempt.js';
import { type Loaded, load, loadStep, type Move } from './load.js';
import { watchDataRequests } from './navigation/data-requests.js';
import { Navigation } from './navigation/navigation.js';
import { countPosts } from './navigation/posts.js';
import type { Deliver } from './open-page.js';
import type { Finished, Tab } from './pool/tab.js';
import { setUp } from './set-up.js';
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
  listeners: VisitParts['listeners'];
  tabStorages: TabStorages;
}

/** How a page is reached and left. The default is a real load, after which the tab is cleared. */
export interface Route {
  onSend?: () => void;
  /** Leave its app running, if it settles. */
  keep?: boolean;
  move?: Move;
  /** For a `paginate` or `clickEach`. The render's own response is that of the last step. */
  steps?: { deliver: Deliver; pause?(): Promise<void> };
  /** Hears of the try as it begins. */
  onAttempt?(attempt: Attempt): void;
}

export interface Rendered {
  response: Response;
  /** Why the tab cannot serve another request, if it cannot. */
  retireReason?: string;
  /** After a move, some of the route before was still on show. */
  unchanged: boolean;
}

const late = (): Error => new Error('late');

/** One try of a request in a tab, under one deadline, which each of its steps gets anew. */
export async function render(shared: RenderParts, tab: Tab, plan: RenderPlan, route: Route): Promise<Rendered> {
  const { runtime, gate, inspect, hungUrls, listeners, tabStorages } = shared;
  const { page, driver, context } = tab;
  const { request, timeout } = plan;
  const deadline: TryDeadline = new TryDeadline(timeout, () => {
    const stage = navigation.loading ? 'the server did not answer' : 'the page did not finish';
    return new DownloadError('timeout', request.url, `${stage} in ${timeout} ms. If it is only slow, raise timeout.`);
  });
  const navigation = new Navigation(plan, runtime.settings, gate, deadline.abort);
  const { evaluate, exposeClosedRoots } = driver;
  const common = { page, runtime, hungUrls, evaluate, exposeClosedRoots };
  let visit: Visit | undefined;
  const attempt: Attempt = {
    runtime,
    plan,
    page,
    navigation,
    deadline,
    progress: () => visit?.progress() ?? [],
    step: () => visit?.position().step,
    visit: (own) => beginVisit({ ...common, ...own }),
  };
  const quit = (): void => deadline.abort(runtime.signal.reason);
  runtime.signal.addEventListener('abort', quit);
  const endCount = countPosts(page, navigation);
  const endWatch = watchDataRequests(page, request, runtime.settings);

  let loaded: Loaded | undefined;
  let undoSetUp: (() => Promise<void>) | undefined;
  const carried = tabStorages.get(request.sessionStorage);
  const reach = async (observer?: ActionObserver): Promise<Loaded> => {
    if (visit) return context.cookies.beforePage().then(() => loadStep(attempt, visit as Visit, observer));
    await tab.prepare(navigation.url, route.move ? undefined : await carried);
    undoSetUp = await setUp(attempt);
    deadline.signal.throwIfAborted();
    route.onSend?.();
    visit = beginVisit({ ...common, plan, listeners, signal: deadline.signal, timeLeft: deadline.left });
    return load(attempt, driver, visit, { move: route.move, observer });
  };
  const guarded = <Result>(work: Promise<Result>): Promise<Result> =>
    unlessAborted(deadline.signal, unlessAborted(context.instance.gone, work));
  const bounded = async (observer?: ActionObserver): Promise<ResponseParts> => {
    loaded = await guarded(reach(observer));
    return loaded.parts;
  };

  let hadPopups = false;
  /** Saves what the page has left to its session. */
  async function respond(parts: ResponseParts): Promise<Response> {
    await context.instance.orKill(context.cookies.afterPage());
    const signsIn = request.keepDatabases || allResults(parts.actions ?? []).some(({ password }) => password);
    if (signsIn && (!parts.step || parts.isLast)) await context.instance.orKill(context.saveDatabases());
    // Its cookies may have gone with the browser, so the page is fetched again.
    if (!context.instance.alive) throw new Error('the browser has closed');
    const sessionStorage = await tabStorages.put(await carried, tab.sessionStorage);
    await context.profile.session.sync();
    hadPopups ||= navigation.openings.splice(0).length + navigation.popups.length > 0;
    return new Response({ ...parts, popups: navigation.popups.splice(0), sessionStorage });
  }

  /** Hands over each step that is wanted, bar the last. Neither that nor a pause is on the try's clock. */
  async function takeSteps(first: ResponseParts, { deliver, pause }: NonNullable<Route['steps']>): Promise<void> {
    let wanted: number | undefined = request.step ?? 0;
    for (let parts = first; !parts.isLast; parts = await inspect(attempt, bounded)) {
      const isWanted = parts.step === wanted;
      deadline.restart();
      // A page that is on its way elsewhere has no storage to give.
      if (isWanted) await guarded(Promise.allSettled([tab.readStorage(), ...navigation.openings]));
      deadline.pause();
      if (isWanted) wanted = await deliver(await respond(parts));
      else await pause?.();
      if (wanted === undefined) return;
      deadline.signal.throwIfAborted();
      deadline.restart();
      visit?.headFor(wanted);
    }
  }

  try {
    runtime.signal.throwIfAborted();
    driver.navigation = navigation;
    route.onAttempt?.(attempt);
    // A move that fails is followed by a real load, so there is nothing to keep evidence of.
    const first = await (route.move ? bounded() : inspect(attempt, bounded));
    if (route.steps) await takeSteps(first, route.steps);
  } catch (error) {
    deadline.abort(error);
    // Cookies that were set on the way count, as they do over HTTP.
    if (!runtime.signal.aborted) await context.instance.orKill(context.cookies.afterPage());
    throw error;
  } finally {
    visit?.dispose();
    driver.navigation = undefined;
    endCount();
    endWatch();
    runtime.signal.removeEventListener('abort', quit);
    deadline.pause();
  }

  const { parts, isSound, unchanged } = loaded as Loaded;
  const finishing = Promise.all([
    Promise.resolve(undoSetUp?.()).then(() => finish(tab, parts, { stay: !!route.keep && isSound, isSound })),
    ...navigation.openings,
  ]);
  const [left]: [Finished, ...unknown[]] = await within(
    Math.min(deadline.left(), CLEAR_TIMEOUT),
    finishing,
    late,
  ).catch(() => [{ retireReason: 'stuck' }]);
  const response = await respond(parts);
  return { response, retireReason: left.retireReason ?? retireReasonOf(plan, parts, hadPopups), unchanged };
}

async function finish(tab: Tab, { actions = [] }: ResponseParts, how: Parameters<Tab['finish']>[0]): Promise<Finished> {
  // The pointer would hover over the next page. Chromium does not always answer a move to outside the window.
  const pointed = allResults(actions).some(({ action }) => traitsOf(action).points);
  const isOff =
    !pointed ||
    (await within(POINTER_TIMEOUT, tab.page.mouse.move(-1, -1), late).then(
      () => true,
      () => false,
    ));
  const finished = await tab.finish(how);
  return isOff ? finished : { ...finished, retireReason: 'pointer' };
}

function retireReasonOf(
  { actions, prepare }: RenderPlan,
  parts: ResponseParts,
  hadPopups: boolean,
): string | undefined {
  // The spider's own code may have left routes or listeners on the page, or still be running.
  if (prepare || allActions(actions).some(({ action }) => action === 'custom')) return 'custom';
  if (hadPopups) return 'popup';
  // Chromium's own error page is still on its way in.
  return !parts.rendered && parts.status >= 400 ? 'failure' : undefined;
}
