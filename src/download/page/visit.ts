import type { Response as PageResponse } from 'playwright';
import type { ActionObserver } from '../../actions/stage.js';
import type { ActionResult } from '../../core/action.js';
import { unlessAborted } from '../../core/deadline.js';
import type { Response } from '../../core/response.js';
import { capture } from './capture.js';
import { dropDownloads, type Started, takeDownloads } from './downloads.js';
import type { JsonSource } from './json-source.js';
import { listenTo } from './listen.js';
import { LivePage, type LivePageParts } from './live-page.js';
import { type Content, type ReadOptions, readPage } from './read.js';

export interface Reading extends Content {
  actions: ActionResult[];
  captured: Response[];
}

export interface VisitParts extends Omit<LivePageParts, 'on' | 'onDownload'>, ReadOptions {
  jsonSource?: JsonSource;
  observer?: ActionObserver;
}

/** One request's use of a tab. */
export interface Visit {
  /** Call it once the navigation has committed. A failed action is a result, not a rejection. */
  read(): Promise<Reading>;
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
export function beginVisit({ jsonSource, observer, exposeClosedRoots, ...parts }: VisitParts): Visit {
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
  const sampled = jsonSource?.watch(on, plan.request);
  const onBegin = (index: number): void => {
    acting = index;
  };

  async function read(results: ActionResult[]): Promise<Reading> {
    const content = await readPage(live, { actions: plan.actions, results, observer, onBegin }, { exposeClosedRoots });
    await sampled?.();
    await takeDownloads(live, downloads, results);
    return { ...content, actions: results, captured: await captured() };
  }

  return {
    read: () => unlessAborted(signal, read([])),
    settle: () => unlessAborted(signal, live.settle()),
    readAsItIs: () => unlessAborted(signal, read(skipped(plan.actions))),
    document: () => live.navigations.documentOf(page.mainFrame()),
    isFinished: () => live.incomplete.size === 0 && !live.requests.hasOpen,
    dispose() {
      parts.signal.removeEventListener('abort', end);
      end();
      stop();
      dropDownloads(downloads.filter(({ after }) => after >= 0));
    },
  };
}

export const skipped = (actions: VisitParts['plan']['actions']): ActionResult[] =>
  actions.map((action) => ({ action, status: 'skipped', elapsedMs: 0 }));
