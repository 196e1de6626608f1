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
import { printable } from '../util/terminal-text.js';
import { clicks } from './click.js';
import type { ActionCall, ActionContext, ActionObserver, Performers, Stepper } from './context.js';
import { inputs } from './input.js';
import { methods } from './methods.js';
import { revealLinks } from './reveal-links.js';
import { takeScreenshot } from './screenshot.js';
import { scripts } from './script.js';
import { waits } from './waits.js';

const takeStep = async (_action: Action, step: ActionCall): Promise<void> => step.stepper?.perform(step);

const performers: Performers<ActionName> = {
  ...waits,
  ...clicks,
  ...inputs,
  ...scripts,
  ...methods,
  revealLinks,
  paginate: takeStep,
  clickEach: takeStep,
  scroll: (action, { context, timeout }) => context.scroll(action, timeout),
  screenshot: (action, { context, timeout }) => takeScreenshot(context, action, timeout),
};

/** Playwright's message without the name of its method and its call log. */
export function reasonOf(error: unknown): string {
  const [line = ''] = stripVTControlCharacters(toError(error).message).split('\n');
  return printable(line.replace(/^\w+\.\w+: (Error: )?/, '').slice(0, 1000));
}

/** Throws what is no fault of an action: the try is over, the tab is gone, or the spider is wrong. */
export function rethrowFault({ signal, page }: ActionContext, error: unknown): void {
  signal.throwIfAborted();
  const ours = [UsageError, DownloadError, IgnoreRequest].some((kind) => error instanceof kind);
  if (ours || page.isClosed() || /(Target|Page) crashed|has been closed/.test(toError(error).message)) throw error;
}

export async function attempt(
  context: ActionContext,
  action: Action,
  work: () => Promise<unknown>,
): Promise<ActionResult> {
  const started = performance.now();
  const elapsed = (): number => Math.round(performance.now() - started);
  try {
    const value = await work();
    return { action, status: 'success', elapsedMs: elapsed(), ...(value === undefined ? {} : { value }) };
  } catch (error) {
    rethrowFault(context, error);
    return { action, status: 'failed', elapsedMs: elapsed(), error: reasonOf(error) };
  }
}

export interface Sequence {
  actions: readonly Action[];
  /** Takes each result. The actions that already have one are not run. */
  results: ActionResult[];
  observer?: ActionObserver;
  onBegin?(index: number, step: ActionCall): void;
  stepper?: Stepper;
  /** A first action that waits for a request counts those since this time. */
  since?: number;
  isInner?: boolean;
}

async function runInner(
  { context, results: all }: ActionCall,
  actions: readonly Action[],
  since = 0,
): Promise<ActionResult[]> {
  const results: ActionResult[] = [];
  const observer: ActionObserver = { after: (result) => all.push(result) };
  await runActions(context, { actions, results, since, observer, isInner: true });
  const failed = failedAction(results);
  if (failed) throw new Error(`${describeAction(failed.action)}: ${failed.error}`);
  return results;
}

/** Runs the actions in turn. The page settles before each that does more than wait. */
export async function runActions(context: ActionContext, sequence: Sequence): Promise<void> {
  const { actions, results, observer, onBegin, stepper, isInner } = sequence;
  let { since = 0 } = sequence;
  while (results.length < actions.length) {
    const index = results.length;
    const action = actions[index] as Action;
    const { waits, passive, steps } = traitsOf(action);
    const before = actions[index - 1];
    // Without settling, the spider's own wait says when the page is ready.
    const isReady = context.request.settle === false && before !== undefined && traitsOf(before).waits;
    if (!waits && !isReady) await context.settle();
    await observer?.before?.(action, index, context);

    const { actionTimeout, settle } = context.runtime.settings;
    const timeout = action.timeout ?? (action.action === 'settle' ? settle.timeout : actionTimeout);
    const began = index === 0 && waits ? since : performance.now();
    const step: ActionCall = {
      context,
      timeout,
      since,
      stepper,
      isInner,
      earlier: results,
      results: [],
      run: (...given) => runInner(step, ...given),
    };
    onBegin?.(index, step);
    if (!waits && !passive && !steps) context.noteInput();
    const result = await attempt(context, action, () => performers[action.action](action as never, step));
    if (step.password) result.password = true;
    if (step.results.length > 0) result.actions = step.results;

    const fatal = result.status === 'failed' && !action.optional;
    const verdict = fatal ? ((await observer?.failed?.(result, index, context)) ?? 'fail') : undefined;
    if (verdict === 'retry') continue;
    if (verdict === 'skip') result.status = 'skipped';
    since = began;
    results.push(result);
    await observer?.after?.(result, index, context);
    if (verdict === 'fail') {
      for (const rest of actions.slice(index + 1)) results.push({ action: rest, status: 'skipped', elapsedMs: 0 });
    }
  }
}
