import type { Page } from 'playwright';
import type { ActionObserver } from '../../actions/stage.js';
import { type Action, type ActionResult, isWait } from '../../core/action.js';
import { unlessAborted } from '../../core/deadline.js';
import type { Request } from '../../core/request.js';
import type { Response } from '../../core/response.js';
import type { Runtime } from '../../core/runtime.js';
import type { Use } from './backlog.js';
import { capture } from './capture.js';
import { dropDownloads, type Started, takeDownloads } from './downloads.js';
import { watchJson } from './json-source.js';
import { listenTo } from './listen.js';
import { LivePage, type Scene } from './live-page.js';
import { longPollsOf } from './long-polls.js';
import { watchMatches } from './matches.js';
import { type Content, readPage } from './read.js';
import { Traffic } from './traffic.js';

export { preparePages } from './prepare.js';

export interface Reading extends Content {
  actions: ActionResult[];
  captured: Response[];
  left?: LivePage['left'];
}

/** One request's use of a tab. */
export interface Visit {
  /** Call it once the navigation has committed. A failed action is a result, not a rejection. */
  read(): Promise<Reading>;
  readonly doubts: LivePage['doubts'];
  readonly needs: Use['needs'];
  dispose(): void;
}

export interface VisitOptions {
  runtime: Runtime;
  /** Aborts when the try is over. */
  signal: AbortSignal;
  /** The milliseconds until then. */
  timeLeft(): number;
  observer?: ActionObserver;
  /** The page settles before it is read, whatever its actions. */
  settles?: boolean;
  /** That settling skips timers and observers, if the actions are all `waitFor`. */
  hasty?: boolean;
  after?: Scene['after'];
}

/** Begins to listen to a tab. Call it before the tab navigates, so that the page's first requests are seen. */
export function beginVisit(
  page: Page,
  request: Request,
  { runtime, timeLeft, observer, settles, hasty, after, ...options }: VisitOptions,
): Visit {
  const { on, stop } = listenTo(page);
  // What is still polling when the visit ends must not go on in the tab's next page.
  const over = new AbortController();
  const end = (): void => over.abort(options.signal.reason ?? 'the visit is over');
  options.signal.addEventListener('abort', end, { once: true });
  if (options.signal.aborted) end();
  const { signal } = over;

  const actions = request.actions ?? runtime.settings.actions;
  const results: ActionResult[] = [];
  const downloads: Started[] = [];
  let acting = -1;
  const traffic = new Traffic(on, signal, (download) => downloads.push({ download, after: acting }));
  const live = new LivePage({
    page,
    request,
    runtime,
    signal,
    timeLeft,
    traffic,
    settles,
    hasty,
    after,
    matches: watchMatches(on, actions),
  });
  on('requestfinished', (finished) => longPollsOf(runtime).answered(finished.url()));
  const captured = capture(on, live);
  const sampled = watchJson(on, request, runtime);

  async function read(): Promise<Reading> {
    const content = await readPage(live, {
      actions,
      results,
      observer,
      onBegin: (index) => {
        acting = index;
        live.acted ||= !isWait(actions[index] as Action);
      },
    });
    await sampled?.();
    await takeDownloads(live, downloads, results);
    return { ...content, actions: results, captured: await captured(), left: live.left };
  }

  const simple = actions.every(({ action }) => action === 'waitFor') && !observer && page.frames().length === 1;
  const listens = request.capture || sampled || longPollsOf(runtime).hasSuspects;
  return {
    read: () => unlessAborted(signal, read()),
    doubts: live.doubts,
    needs: !simple ? 'all' : listens ? 'events' : 'nothing',
    dispose() {
      options.signal.removeEventListener('abort', end);
      end();
      stop();
      dropDownloads(downloads.filter(({ after }) => after >= 0));
    },
  };
}
