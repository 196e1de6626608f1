import type { Response as PageResponse } from 'playwright';
import type { Action, ActionResult } from '../../core/action.js';
import type { Response, ResponseParts } from '../../core/response.js';
import type { ActionCall, ActionObserver } from '../../page-actions/context.js';
import { Steps } from '../../page-actions/steps/steps.js';
import { unlessAborted } from '../../util/deadline.js';
import { capture } from './capture.js';
import { dropDownloads, type Started, takeDownloads } from './downloads.js';
import type { JsonSource } from './json-source.js';
import { listenTo } from './listen.js';
import { LivePage, type LivePageParts } from './live-page.js';
import type { LoadedImages } from './loaded-images.js';
import { type Content, type ReadOptions, readPage } from './read.js';
import type { Traffic } from './traffic.js';

export interface Reading extends Content {
  actions: ActionResult[];
  captured: Response[];
}

export interface VisitParts extends Omit<LivePageParts, 'on' | 'onDownload'>, ReadOptions {
  /** What listens to all of a crawl's pages. */
  listeners?: { jsonSource: JsonSource; loadedImages: LoadedImages; traffic: Traffic };
}

/** One request's use of a tab. */
export interface Visit {
  /** Call it once the navigation has committed. A failed action is a result, not a rejection. */
  read(observer?: ActionObserver): Promise<Reading>;
  /** With a `paginate` or `clickEach`: has the next `read` go to that step, or to the next on the way there. */
  headFor(step: number): void;
  /** Where the last reading stands among those steps. */
  position(): Pick<ResponseParts, 'step' | 'isStale' | 'isLast'>;
  /** What the actions have done so far. One that is under way counts as done. */
  progress(): ActionResult[];
  /** Waits for the page to settle, and leaves its actions undone. */
  settle(): Promise<unknown>;
  /** Reads it with no actions. */
  readAsItIs(): Promise<Reading>;
  /** Playwright's response for the main frame's document. */
  document(): PageResponse | undefined;
  /** It was read with no work left, and no request is open. */
  isFinished(): boolean;
  dispose(): void;
}

/** Begins to listen to a tab. Call it before the tab navigates, so that the page's first requests are seen. */
export function beginVisit({ listeners, exposeClosedRoots, ...parts }: VisitParts): Visit {
  const { page, plan } = parts;
  const { on, stop } = listenTo(page);
  // What is still polling when the visit ends must not go on in the tab's next page.
  const over = new AbortController();
  const end = (): void => over.abort(parts.signal.reason ?? 'the visit is over');
  parts.signal.addEventListener('abort', end, { once: true });
  if (parts.signal.aborted) end();
  const { signal } = over;

  const downloads: Started[] = [];
  let acting = -1;
  const live = new LivePage({
    ...parts,
    signal,
    on,
    onDownload: (download) => downloads.push({ download, after: acting }),
  });
  const captured = capture(on, live);
  const sampled = listeners?.jsonSource.watch(on, plan.request);
  const imagesRead = listeners?.loadedImages.watch(on, plan.request);
  const endTraffic = listeners?.traffic.watch(on, plan.request.url);
  const { actions, stepping } = plan;
  const stepper = stepping && new Steps(stepping, plan.request.step ?? 0);
  let results: ActionResult[] = [];
  let turn: ActionCall | undefined;
  let isLater = false;
  const onBegin = (index: number, step: ActionCall): void => {
    [acting, turn] = [index, step];
  };
  const forgetDownloads = (): void => dropDownloads(downloads.splice(0).filter(({ after }) => after >= 0));

  async function read(observer?: ActionObserver): Promise<Reading> {
    const sequence = { actions, results, observer, onBegin, stepper, isLater };
    const content = await readPage(live, sequence, { exposeClosedRoots });
    await Promise.all([sampled?.(), imagesRead?.()]);
    await takeDownloads(live, downloads, results);
    forgetDownloads();
    return { ...content, actions: results, captured: await captured() };
  }

  return {
    read: (observer) => unlessAborted(signal, read(observer)),
    headFor(step) {
      stepper?.headFor(step);
      [results, turn, isLater] = [results.slice(0, -1), undefined, true];
    },
    position: () => stepper?.position() ?? {},
    progress() {
      if (!turn || acting < results.length) return [...results];
      const { password, results: inner } = turn;
      return [
        ...results,
        {
          action: actions[acting] as Action,
          status: 'success',
          elapsedMs: 0,
          unfinished: true,
          password,
          actions: inner,
        },
      ];
    },
    settle: () => unlessAborted(signal, live.settle()),
    readAsItIs() {
      results = skipped(actions);
      return unlessAborted(signal, read());
    },
    document: () => live.navigations.documentOf(page.mainFrame()),
    isFinished: () => live.incomplete.size === 0 && !live.requests.hasOpen,
    dispose() {
      parts.signal.removeEventListener('abort', end);
      end();
      stop();
      endTraffic?.();
      forgetDownloads();
    },
  };
}

export const skipped = (actions: VisitParts['plan']['actions']): ActionResult[] =>
  actions.map((action) => ({ action, status: 'skipped', elapsedMs: 0 }));
