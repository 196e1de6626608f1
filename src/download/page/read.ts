import { reasonOf, rethrowFault, runActions, type Sequence } from '../../actions/run.js';
import { takeScreenshot } from '../../actions/screenshot.js';
import type { Action, ActionOf, ActionResult } from '../../core/action.js';
import { DownloadError } from '../../core/errors.js';
import { shortcuts } from './calls.js';
import { rejectConsent } from './consent.js';
import { assemble } from './frames.js';
import type { Plan, Snapshot } from './in-page/agent.js';
import type { LivePage } from './live-page.js';
import { wantsPictures } from './prepare.js';

export interface Content {
  url: string;
  html: string;
  screenshot?: Buffer;
  appState?: Record<string, unknown>;
  pictures?: string;
}

type Read = NonNullable<Plan['read']>;
type Head = { snapshot?: Snapshot; spent?: number };

/** Waits and reads in one call. Without a snapshot, the runner goes on from the first wait that has no result. */
async function waitAndRead(
  live: LivePage,
  actions: readonly ActionOf<'waitFor'>[],
  results: ActionResult[],
  read: Read,
): Promise<Head> {
  const { actionTimeout } = live.runtime.settings;
  const waits = actions.map(({ selector, state, count, timeout = actionTimeout }) => ({
    selector,
    state,
    count,
    timeout,
  }));
  const { settles: settle, hasty } = live.scene;
  // Once Playwright has the page's events, more may be wanted of it.
  const held = shortcuts.get(live.page.mainFrame())?.backlog?.holding;
  const after = live.scene.after === 'leave' && !held ? 'hide' : live.scene.after;
  const limits = { ...live.limits(), hasty, hurries: settle };
  const report = await live.watch(live.page.mainFrame(), { limits, waits, settle, read, after });
  live.doubts.undone = report.snapshot ? (report.undone ?? []) : [];
  live.doubts.unsettled = report.unsettled !== undefined;
  for (const [index, { outcome, elapsedMs }] of report.waits.entries()) {
    if (outcome !== 'met' && outcome !== 'already') return { spent: elapsedMs };
    results.push({ action: actions[index] as Action, status: 'success', elapsedMs: Math.round(elapsedMs) });
  }
  return report;
}

async function screenshotOf(live: LivePage): Promise<Buffer | undefined> {
  const { screenshot } = live.request;
  if (!screenshot) return undefined;
  const options = screenshot === true ? {} : screenshot;
  const timeout = options.selector ? live.runtime.settings.actionTimeout : live.scene.timeLeft();
  return takeScreenshot(live, options, Math.max(1, timeout)).catch((error) => {
    rethrowFault(live, error);
    live.warn('screenshot', `Its screenshot could not be taken: ${reasonOf(error)}`);
    return undefined;
  });
}

/** Runs the actions, each of which adds to `results`, and reads the page. */
export async function readPage(live: LivePage, sequence: Sequence): Promise<Content> {
  const { actions, results, observer } = sequence;
  const { page, request, runtime } = live;
  const read = { maxSize: request.maxSize ?? runtime.settings.maxSize, pictures: wantsPictures(runtime) };
  if ((request.consent ?? runtime.settings.consent) === 'reject') await rejectConsent(live);

  const onlyWaits = actions.length > 0 && !observer && actions.every((action) => action.action === 'waitFor');
  let { snapshot, spent }: Head = onlyWaits ? await waitAndRead(live, actions, results, read) : {};
  if (!snapshot) {
    let settle = await runActions(live, { ...sequence, spent });
    // A click in a frame sets off work there, which may end in a change to the page.
    if (settle && actions.length > 0 && page.frames().length > 1) {
      await live.settle();
      settle = false;
    }
    const limits = { ...live.limits(), hurries: live.scene.after !== undefined && actions.length === 0 };
    const after = live.scene.after === 'stay' ? 'stay' : undefined;
    const report = await live.watch(page.mainFrame(), { limits, settle: settle || live.scene.settles, read, after });
    live.doubts.unsettled = report.unsettled !== undefined;
    if (settle) live.report(report.unsettled, limits);
    snapshot = report.snapshot as Snapshot;
  }

  const { url, appState } = snapshot;
  if (url.startsWith('about:')) throw new DownloadError('redirect', request.url, 'it sent the browser to a blank page');
  if (url.startsWith('chrome-error:'))
    throw new DownloadError('network', request.url, 'it led to a page that could not be loaded');
  return {
    url,
    ...(await assemble(live, snapshot, read)),
    screenshot: await screenshotOf(live),
    appState:
      appState.length > 0 ? Object.fromEntries(appState.map(([name, json]) => [name, JSON.parse(json)])) : undefined,
  };
}
