import { setTimeout as sleep } from 'node:timers/promises';
import { type Action, type ActionResult, describeAction, isWait, traitsOf } from '../core/action.js';
import { ActionError, redactUrl } from '../core/errors.js';
import type { ResponseParts } from '../core/response.js';
import { type Attempt, offTheClock } from '../download/browser/attempt.js';
import { actionReport } from '../middleware/action-error.js';
import { retryLimit } from '../middleware/tries.js';
import type { ActionContext, ActionObserver } from '../page-actions/context.js';
import { seconds } from '../page-actions/locate.js';
import { printable } from '../util/terminal-text.js';
import { Overlay } from './overlay/overlay.js';
import type { View } from './overlay/panel.js';
import { askPerson } from './pause.js';
import { hasTerminal } from './prompt.js';

const HEADED_PACE = 400;
/** One terminal takes one question at a time, whichever tab or crawl asks. */
let asking: Promise<unknown> = Promise.resolve();

export interface Shown extends ActionObserver {
  /** Leaves the finished page in view for a moment. */
  linger(parts: ResponseParts): Promise<void>;
  end(): Promise<void>;
}

const selectorOf = (action: Action): string | undefined => ('selector' in action ? action.selector : undefined);

/**
 * Slows a try to a pace that the eye can follow. In a window it also draws the overlay, and pauses at a failure.
 * `mends` are the selectors that a person has put in the place of the spider's, by the action as it was.
 */
export function show(attempt: Attempt, mends: Map<string, string>): Shown {
  const { runtime, page, plan, deadline } = attempt;
  const { settings } = runtime;
  const { request, actions } = plan;
  const overlay = settings.browser.headed ? new Overlay(page) : undefined;
  const pace = settings.debug.slow ?? HEADED_PACE;
  const rest = (): Promise<void> => sleep(pace, undefined, { signal: deadline.signal }).catch(() => {});

  const tries = 1 + (request.tries?.action ?? 0) + (request.tries?.download ?? 0);
  const step = attempt.step();
  const atStep = plan.stepping ? `step ${step ?? 0}` : undefined;
  const view: View = {
    state: 'running',
    // The developer tools dock over the right of a page whose size is fixed.
    left: settings.debug.devtools,
    title: [`${runtime.name} → ${request.callback ?? 'parse'}()`, atStep, tries > 1 && `try ${tries}`]
      .filter(Boolean)
      .join(', '),
    url: `${request.method} ${redactUrl(request.url)}`,
    steps: actions.map((action) => ({ text: describeAction(action), mark: 'waiting' })),
    buttons: [],
  };
  const mark = (index: number, { action, status, elapsedMs, error }: ActionResult): void => {
    const time = elapsedMs < 1000 ? `${elapsedMs} ms` : seconds(elapsedMs);
    const harmless = status === 'failed' && action.optional;
    view.steps[index] = harmless
      ? { text: describeAction(action), mark: 'skipped', time: 'optional' }
      : { text: describeAction(action), mark: status, time, error: status === 'failed' ? error : undefined };
  };
  for (const [index, result] of attempt.progress().entries()) mark(index, result);
  overlay?.expect(view);
  const written = actions.map(describeAction);

  async function pause(
    result: ActionResult,
    index: number,
    context: ActionContext,
  ): Promise<'retry' | 'skip' | 'fail'> {
    if (!overlay || runtime.stopping.aborted) return 'fail';
    const { action } = result;
    const limit = retryLimit('actionRetries', request, settings, attempt.progress()) + 1;
    const which = `${action === plan.stepping ? `${atStep}, ` : ''}try ${(request.tries?.action ?? 0) + 1} of ${limit}`;
    const message = printable(actionReport(page.url(), [index, actions.length], result, which));
    const old = selectorOf(action);
    mark(index, result);
    const { name, selector } = await askPerson({ context, overlay, view, message, selector: old });
    if (name === 'quit') {
      runtime.stop('quit');
      runtime.fail(new ActionError(message, page.url(), [result]));
      runtime.abort();
      return 'fail';
    }
    if (name === 'retry' && old !== undefined && selector !== undefined && selector !== old) {
      const was = written[index] as string;
      mends.set(was, selector).set(describeAction(action), selector);
      runtime.note(
        `mend ${was}`,
        `In the spider, change ${was} to ${describeAction({ ...action, selector } as Action)}.`,
      );
    }
    return name;
  }

  return {
    before: (action, index) =>
      offTheClock(attempt, async () => {
        const selector = mends.get(describeAction(action));
        if (selector !== undefined) Object.assign(action, { selector });
        view.steps[index] = { text: describeAction(action), mark: 'running' };
        await overlay?.draw(view);
        const target = action.action === 'scroll' ? action.container : selectorOf(action);
        const waits = isWait(action);
        await overlay?.outline(waits ? undefined : target, { limit: 1, reveal: true });
        if (!waits) await rest();
        await (traitsOf(action).exposes ? overlay?.hide() : overlay?.outline());
      }),

    after: (result, index) =>
      offTheClock(attempt, async () => {
        mark(index, result);
        await overlay?.draw(view);
        if (!isWait(result.action) || result.status !== 'success') return;
        await overlay?.outline(selectorOf(result.action));
        await rest();
        await overlay?.outline();
      }),

    async failed(result, index, context) {
      if (!settings.debug.pause || !hasTerminal()) return 'fail';
      return offTheClock(attempt, () => {
        const verdict = asking.then(() => pause(result, index, context));
        asking = verdict.catch(() => {});
        return verdict;
      });
    },

    linger: (parts) =>
      offTheClock(attempt, async () => {
        await overlay?.draw({ ...view, url: `${parts.status} ${redactUrl(parts.url)}` });
        await rest();
      }),

    end: async () => overlay?.close(),
  };
}
