import type { ActionOf } from '../core/action.js';
import { replacesRows } from './content.js';
import type { ActionCall, ActionContext, Performers } from './context.js';
import { firstMatch, seconds, withTarget } from './locate.js';

/** So many clicks in a row that change nothing end an `untilGone`. */
const MAX_IDLE_CLICKS = 3;

export async function clickOnce(context: ActionContext, selector: string, timeout: number): Promise<void> {
  // A navigation that follows is waited for by settling, under the deadline of the try and not that of the click.
  await withTarget(context, { selector, timeout }, (target, options) =>
    target.click({ ...options, noWaitAfter: true }),
  );
}

/** Whether the button is there, on show and enabled. */
export async function isUsable({ page, tools }: ActionContext, selector: string): Promise<boolean> {
  const target = await firstMatch(page, selector);
  return target !== undefined && !(await tools.isDisabled(target));
}

async function clickRepeatedly({ selector, repeat }: ActionOf<'click'>, step: ActionCall): Promise<unknown> {
  const { context, timeout } = step;
  let digest = await context.digest();
  let idle = 0;
  for (let clicks = 1; ; clicks++) {
    context.noteInput();
    await clickOnce(context, selector, timeout);
    const busy = await context.settle(timeout, { brief: true });
    const before = digest;
    digest = await context.digest();
    idle = digest === before ? idle + 1 : 0;
    if (clicks === repeat) return { clicks, ended: 'repeat' };
    if (context.timeToSpare() <= 0) {
      context.warn('click.timeout', `click('${selector}') was still repeating when time ran out. Raise timeout.`);
      return { clicks, ended: 'timeout' };
    }
    if (idle === 0 && (await isUsable(context, selector))) continue;
    // A button that is gone, or has done nothing, may only be waiting on a slow timer.
    context.noteInput();
    if (!busy) await context.settle();
    if (!(await isUsable(context, selector))) {
      if (busy) throw new Error(`click ${clicks} left the page waiting for ${busy} for over ${seconds(timeout)}.`);
      return { clicks, ended: 'gone' };
    }
    if (repeat === 'untilGone' && idle >= MAX_IDLE_CLICKS) {
      throw new Error(`it is still there after ${clicks} clicks, and the last ${idle} changed nothing.`);
    }
  }
}

export const clicks: Performers<'click'> = {
  async click(action, step) {
    const { context, timeout } = step;
    if (action.optional && !(await firstMatch(context.page, action.selector))) {
      await context.settle(timeout);
      if (!(await firstMatch(context.page, action.selector)))
        throw new Error('nothing visible matched once the page had settled.');
    }
    const { selector, repeat } = action;
    if (!repeat) return clickOnce(context, selector, timeout);
    const before = await context.tools.pieces();
    const value = await clickRepeatedly(action, step);
    if (repeat !== 1 && replacesRows(before, await context.tools.pieces())) {
      context.warn(
        'click.replaced',
        `The repeated click('${selector}') replaced what was on the page, and only its last state was read. ` +
          `To read each, use paginate('${selector}') for a "Next" button, or clickEach() for a list.`,
      );
    }
    return value;
  },
};
