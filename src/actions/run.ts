import { stripVTControlCharacters } from 'node:util';
import { type Action, type ActionName, type ActionResult, isWait } from '../core/action.js';
import { DownloadError, IgnoreRequest, toError, UsageError } from '../core/errors.js';
import { printable } from '../core/terminal-text.js';
import { clicks } from './click.js';
import { inputs } from './input.js';
import { takeScreenshot } from './screenshot.js';
import { scripts } from './script.js';
import type { ActionObserver, Performers, Stage, Step } from './stage.js';
import { waits } from './waits.js';

const performers: Performers<ActionName> = {
  ...waits,
  ...clicks,
  ...inputs,
  ...scripts,
  scroll: (action, { stage, timeout }) => stage.scroll(action, timeout),
  screenshot: (action, { stage, timeout }) => takeScreenshot(stage, action, timeout),
};

/** These leave `unsettled` as they find it, or set it themselves. */
const QUIET: ReadonlySet<ActionName> = new Set(['click', 'scroll', 'screenshot']);

/** Playwright's message without the name of its method and its call log. */
export function reasonOf(error: unknown): string {
  const [line = ''] = stripVTControlCharacters(toError(error).message).split('\n');
  return printable(line.replace(/^\w+\.\w+: (Error: )?/, '').slice(0, 1000));
}

/** Throws what is no fault of an action: the try is over, the tab is gone, or the spider is wrong. */
export function rethrowFault({ signal, page }: Stage, error: unknown): void {
  signal.throwIfAborted();
  const ours = [UsageError, DownloadError, IgnoreRequest].some((kind) => error instanceof kind);
  if (ours || page.isClosed() || /(Target|Page) crashed|has been closed/.test(toError(error).message)) throw error;
}

export async function attempt(
  stage: Stage,
  action: Action,
  work: () => Promise<unknown>,
  spent = 0,
): Promise<ActionResult> {
  const started = performance.now() - spent;
  const elapsed = (): number => Math.round(performance.now() - started);
  try {
    const value = await work();
    return { action, status: 'success', elapsedMs: elapsed(), ...(value === undefined ? {} : { value }) };
  } catch (error) {
    rethrowFault(stage, error);
    return { action, status: 'failed', elapsedMs: elapsed(), error: reasonOf(error) };
  }
}

export interface Sequence {
  actions: readonly Action[];
  /** Takes each result. The actions that already have one are not run. */
  results: ActionResult[];
  /** Milliseconds that the first action to run has already waited. */
  spent?: number;
  observer?: ActionObserver;
  onBegin?(index: number): void;
}

/** Runs the actions in turn, and tells whether the page has yet to settle before it is read. */
export async function runActions(
  stage: Stage,
  { actions, results, spent = 0, observer, onBegin }: Sequence,
): Promise<boolean> {
  let unsettled = actions[0] === undefined || !isWait(actions[0]);
  let since = 0;
  while (results.length < actions.length) {
    const index = results.length;
    const action = actions[index] as Action;
    if (unsettled && !isWait(action)) {
      await stage.settle();
      unsettled = false;
    } else if (!isWait(action)) {
      // A button that the server drew matches a wait before the scripts that make it work have run.
      await stage.page
        .waitForLoadState('domcontentloaded', { timeout: stage.runtime.settings.settle.maxRequest || 1 })
        .catch(() => {});
    }
    await observer?.before?.(action, index, stage);
    onBegin?.(index);

    const { actionTimeout, settle } = stage.runtime.settings;
    const timeout = (action.timeout ?? (action.action === 'settle' ? settle.timeout : actionTimeout)) - spent;
    const step: Step = { stage, timeout, since, unsettled: unsettled || !(isWait(action) || QUIET.has(action.action)) };
    const began = index === 0 && isWait(action) ? 0 : performance.now();
    const result = await attempt(stage, action, () => performers[action.action](action as never, step), spent);
    [unsettled, spent] = [step.unsettled, 0];
    if ('password' in step && step.password) result.password = true;

    const fatal = result.status === 'failed' && !action.optional;
    const verdict = fatal ? ((await observer?.failed?.(result, index, stage)) ?? 'fail') : undefined;
    if (verdict === 'retry') continue;
    if (verdict === 'skip') result.status = 'skipped';
    since = began;
    results.push(result);
    await observer?.after?.(result, index, stage);
    if (verdict === 'fail') {
      for (const rest of actions.slice(index + 1)) results.push({ action: rest, status: 'skipped', elapsedMs: 0 });
      return false;
    }
  }
  return unsettled;
}
