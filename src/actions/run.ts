import { stripVTControlCharacters } from 'node:util';
import {
  type Action,
  type ActionName,
  type ActionResult,
  describeAction,
  failedAction,
  traitsOf,
} from '../core/action.js';
import { DownloadError, IgnoreRequest, toError, UsageError } from '../core/errors.js';
import { printable } from '../core/terminal-text.js';
import { clicks } from './click.js';
import { inputs } from './input.js';
import { methods } from './methods.js';
import { revealLinks } from './reveal-links.js';
import { takeScreenshot } from './screenshot.js';
import { scripts } from './script.js';
import type { ActionObserver, Performers, Stage, Step, Stepper } from './stage.js';
import { waits } from './waits.js';

const takeStep = async (_action: Action, step: Step): Promise<void> => step.stepper?.perform(step);

const performers: Performers<ActionName> = {
  ...waits,
  ...clicks,
  ...inputs,
  ...scripts,
  ...methods,
  revealLinks,
  paginate: takeStep,
  clickEach: takeStep,
  scroll: (action, { stage, timeout }) => stage.scroll(action, timeout),
  screenshot: (action, { stage, timeout }) => takeScreenshot(stage, action, timeout),
};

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

export async function attempt(stage: Stage, action: Action, work: () => Promise<unknown>): Promise<ActionResult> {
  const started = performance.now();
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
  observer?: ActionObserver;
  onBegin?(index: number, step: Step): void;
  stepper?: Stepper;
  /** A first action that waits for a request counts those since this time. */
  since?: number;
  isInner?: boolean;
}

async function runInner({ stage, results: all }: Step, actions: readonly Action[], since = 0): Promise<ActionResult[]> {
  const results: ActionResult[] = [];
  const observer: ActionObserver = { after: (result) => all.push(result) };
  await runActions(stage, { actions, results, since, observer, isInner: true });
  const failed = failedAction(results);
  if (failed) throw new Error(`${describeAction(failed.action)}: ${failed.error}`);
  return results;
}

/** Runs the actions in turn. The page settles before each that does more than wait. */
export async function runActions(stage: Stage, sequence: Sequence): Promise<void> {
  const { actions, results, observer, onBegin, stepper, isInner } = sequence;
  let { since = 0 } = sequence;
  while (results.length < actions.length) {
    const index = results.length;
    const action = actions[index] as Action;
    const { waits, passive, steps } = traitsOf(action);
    const before = actions[index - 1];
    // Without settling, the spider's own wait says when the page is ready.
    const isReady = stage.request.settle === false && before !== undefined && traitsOf(before).waits;
    if (!waits && !isReady) await stage.settle();
    await observer?.before?.(action, index, stage);

    const { actionTimeout, settle } = stage.runtime.settings;
    const timeout = action.timeout ?? (action.action === 'settle' ? settle.timeout : actionTimeout);
    const began = index === 0 && waits ? since : performance.now();
    const step: Step = {
      stage,
      timeout,
      since,
      stepper,
      isInner,
      earlier: results,
      results: [],
      run: (...given) => runInner(step, ...given),
    };
    onBegin?.(index, step);
    if (!waits && !passive && !steps) stage.noteInput();
    const result = await attempt(stage, action, () => performers[action.action](action as never, step));
    if (step.password) result.password = true;
    if (step.results.length > 0) result.actions = step.results;

    const fatal = result.status === 'failed' && !action.optional;
    const verdict = fatal ? ((await observer?.failed?.(result, index, stage)) ?? 'fail') : undefined;
    if (verdict === 'retry') continue;
    if (verdict === 'skip') result.status = 'skipped';
    since = began;
    results.push(result);
    await observer?.after?.(result, index, stage);
    if (verdict === 'fail') {
      for (const rest of actions.slice(index + 1)) results.push({ action: rest, status: 'skipped', elapsedMs: 0 });
    }
  }
}
