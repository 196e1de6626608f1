import { setTimeout as sleep } from 'node:timers/promises';
import type { ActionOf } from '../core/action.js';
import { redactUrl } from '../core/errors.js';
import { urlMatcher } from '../core/url-pattern.js';
import type { ActionCall, Performers } from './context.js';
import { matches, pollSettling, seconds } from './locate.js';

async function countOf({ context }: ActionCall, selector: string, visible: boolean): Promise<number> {
  return (await matches(context.page, selector, visible)).reduce((sum, { count }) => sum + count, 0);
}

/** The same rules as the wait inside the page, by Playwright's engine, in every frame. */
async function holds({ selector, state, count = 1 }: ActionOf<'waitFor'>, step: ActionCall): Promise<boolean> {
  const { context, timeout } = step;
  const found = (visible: boolean): Promise<number> => countOf(step, selector, visible);
  if (state === 'attached' || state === 'visible') return (await found(state === 'visible')) >= count;
  if (!state && (await found(true)) >= count) return true;
  const met = async (): Promise<boolean> =>
    state ? (await found(state === 'hidden')) === 0 : (await found(false)) >= count;
  if (!(await met())) return false;
  await context.settle(timeout);
  return met();
}

async function whyNot({ selector, state, count = 1, timeout }: ActionOf<'waitFor'>, step: ActionCall): Promise<string> {
  const waited = timeout ?? step.context.runtime.settings.actionTimeout;
  if (state === 'hidden' || state === 'detached') {
    return `it was still ${state === 'hidden' ? 'visible' : 'in the page'} after ${seconds(waited)}.`;
  }
  const found = await countOf(step, selector, state === 'visible');
  if (found > 0 && found < count) return `only ${found} of ${count} matched in ${seconds(waited)}.`;
  return step.context.explain(selector, waited);
}

async function waitForTraffic(
  action: ActionOf<'waitForRequest' | 'waitForResponse'>,
  step: ActionCall,
): Promise<unknown> {
  const { context, timeout, since } = step;
  const seen = await pollSettling(context, timeout, async () => {
    const match = context.lastMatch(action);
    return match && match.at >= since && match;
  });
  if (seen) return seen.status === undefined ? { url: seen.url } : { url: seen.url, status: seen.status };
  const what = action.action === 'waitForRequest' ? 'request' : 'response';
  const earlier = context.lastMatch(action) ? ' One did before the previous action began: move this wait up.' : '';
  throw new Error(`no ${what} matched in ${seconds(timeout)}.${earlier}`);
}

export const waits: Performers<'waitFor' | 'wait' | 'waitForUrl' | 'waitForRequest' | 'waitForResponse' | 'settle'> = {
  async waitFor(action, step) {
    const { context, timeout } = step;
    const deadline = performance.now() + timeout;
    const left = (): number => Math.max(0, deadline - performance.now());
    let outcome = await context.whileSettling(context.waitFor(action, timeout));
    while (outcome === 'unsure') {
      await context.settle(left());
      outcome = await context.waitFor(action, 0);
      if (outcome === 'unsure') outcome = 'met';
      else if (outcome === 'timeout' && left() > 0) outcome = await context.waitFor(action, left());
    }
    if (
      outcome === 'timeout' ||
      (outcome === 'elsewhere' && !(await pollSettling(context, left(), () => holds(action, step))))
    )
      throw new Error(await whyNot(action, step));
    context.noteWaitHeld();
  },

  wait: ({ ms }, { context }) => sleep(ms, undefined, { signal: context.signal }),

  async waitForUrl({ pattern }, step) {
    const { context, timeout } = step;
    const fits = urlMatcher(pattern);
    if (!(await pollSettling(context, timeout, async () => fits(context.page.url())))) {
      throw new Error(`the URL was still ${redactUrl(context.page.url()).slice(0, 300)} after ${seconds(timeout)}.`);
    }
  },

  waitForRequest: waitForTraffic,
  waitForResponse: waitForTraffic,

  async settle(_action, step) {
    const busy = await step.context.settle(step.timeout);
    if (busy) throw new Error(`the page was still waiting for ${busy} after ${seconds(step.timeout)}.`);
  },
};
