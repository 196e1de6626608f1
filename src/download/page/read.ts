import { type ActionOf, type ActionResult, describeAction, failedAction, isWait } from '../../core/action.js';
import { DownloadError } from '../../core/errors.js';
import { matches } from '../../page-actions/locate.js';
import { reasonOf, rethrowFault, runActions, type Sequence } from '../../page-actions/run.js';
import { takeScreenshot } from '../../page-actions/screenshot.js';
import { within } from '../../util/deadline.js';
import type { Report } from '../injected/agent.js';
import type { Read, Snapshot } from '../injected/snapshot/snapshot.js';
import { rejectConsent } from './consent.js';
import { assemble } from './frames.js';
import type { LivePage } from './live-page.js';

export interface Content {
  url: string;
  html: string;
  screenshot?: Buffer;
  appState?: Record<string, unknown>;
  pictures?: string;
  /** After a move inside the app, some of the route before was still on show. */
  unchanged?: boolean;
}

export interface ReadOptions {
  /** Hands the agent the closed shadow roots that the parser made, which no script can reach. */
  exposeClosedRoots?(): Promise<void>;
}

const SOURCE_TIMEOUT = 2000;

async function screenshotOf(live: LivePage): Promise<Buffer | undefined> {
  const { screenshot } = live.request;
  if (!screenshot) return undefined;
  const options = screenshot === true ? {} : screenshot;
  const timeout = options.selector ? live.runtime.settings.actionTimeout : live.timeLeft();
  return takeScreenshot(live, options, Math.max(1, timeout)).catch((error) => {
    rethrowFault(live, error);
    live.warn('screenshot', `Its screenshot could not be taken: ${reasonOf(error)}`);
    return undefined;
  });
}

/** Only the document's source shows that it has such roots. */
async function declaresClosedRoots({ navigations, page }: LivePage): Promise<boolean> {
  const source = navigations.documentOf(page.mainFrame())?.body();
  const body = source && (await within(SOURCE_TIMEOUT, source, () => new Error('late')).catch(() => undefined));
  return body !== undefined && /shadowrootmode\s*=\s*["']?closed/i.test(body.toString('latin1'));
}

/** A spider that ends by waiting for something wants to read it, and settling may have outlasted it. */
function lastWait(results: ActionResult[]): ActionOf<'waitFor'> | undefined {
  const { action, status } = results.at(-1) ?? {};
  const isForContent =
    action?.action === 'waitFor' && status === 'success' && !/hidden|detached/.test(action.state ?? '');
  return isForContent ? action : undefined;
}

async function checkStillThere(live: LivePage, action: ActionOf<'waitFor'>): Promise<void> {
  if ((await matches(live.page, action.selector, false)).length > 0) return;
  const advice = 'To read the page as soon as its actions end, give the request settle: false.';
  live.warn('wait.gone', `What ${describeAction(action)} found had gone when the page had settled. ${advice}`);
}

/** Runs the actions, each of which adds to `results`, and reads the page. */
export async function readPage(
  live: LivePage,
  sequence: Sequence & { isLater: boolean },
  { exposeClosedRoots }: ReadOptions,
): Promise<Content> {
  const { page, plan, request, settler } = live;
  if (plan.rejectsConsent && !sequence.isLater) await rejectConsent(live);
  await runActions(live, sequence);

  const settles = plan.settles && !failedAction(sequence.results);
  const ran = (plan.stepping && sequence.results.at(-1)?.actions) || sequence.results;
  const endsWithScroll = ran.findLast(({ action }) => !isWait(action))?.action.action === 'scroll';
  const read: Read = { maxSize: plan.maxSize, pictures: plan.pictures, visibleOnly: plan.visibleOnly, endsWithScroll };
  const awaited = settles ? lastWait(ran) : undefined;
  let report: Report = settles
    ? (await live.settleWith({ read: { ...read, expected: awaited?.selector } })).report
    : await settler.read(page.mainFrame(), read);
  if (awaited && !report.snapshot?.hasExpected) await checkStillThere(live, awaited);
  const hasClosedRoots = exposeClosedRoots && (await declaresClosedRoots(live));
  if (hasClosedRoots) {
    await exposeClosedRoots?.();
    report = await settler.read(page.mainFrame(), read);
  }

  const snapshot = report.snapshot as Snapshot;
  const { url, appState } = snapshot;
  if (url.startsWith('about:')) throw new DownloadError('redirect', request.url, 'it sent the browser to a blank page');
  if (url.startsWith('chrome-error:'))
    throw new DownloadError('network', request.url, 'it led to a page that could not be loaded');
  return {
    url,
    unchanged: report.unchanged,
    ...(await assemble(live, snapshot, read)),
    screenshot: await screenshotOf(live),
    appState:
      appState.length > 0 ? Object.fromEntries(appState.map(([name, json]) => [name, JSON.parse(json)])) : undefined,
  };
}
