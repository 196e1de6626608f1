import type { Page } from 'playwright';
import type { PageFunction } from '../core/action.js';
import { toError } from '../core/errors.js';
import { callerOf, isExpression } from '../core/page-function.js';
import { within } from '../util/deadline.js';
import type { Performers } from './context.js';
import { lostDocument, pollSettling, seconds } from './locate.js';

function run(page: Page, fn: PageFunction, arg: unknown): Promise<unknown> {
  if (!isExpression(String(fn))) return page.evaluate(String(fn));
  const source = callerOf(String(fn));
  // Playwright sends a function as its text. Text that the page had to evaluate would fall foul of a strict CSP.
  return page.evaluate(
    Object.assign(() => {}, { toString: () => source }),
    arg,
  );
}

function withHint(error: unknown): never {
  const { message } = toError(error);
  if (!/ReferenceError: \S+ is not defined/.test(message)) throw error;
  throw new Error(
    `${message.split('\n')[0]}. It runs in the page, away from the spider's variables: pass them as its arg.`,
  );
}

export const late = (timeout: number) => (): Error => new Error(`it did not return in ${seconds(timeout)}.`);

export const scripts: Performers<'evaluate' | 'waitForFunction'> = {
  // A function that sends the page elsewhere has done its job, though its result is lost.
  evaluate: ({ fn, arg }, { context, timeout }) =>
    within(timeout, run(context.page, fn, arg), late(timeout)).catch((error) =>
      lostDocument(error) ? undefined : withHint(error),
    ),

  async waitForFunction({ fn, arg }, { context, timeout }) {
    let threw = '';
    const look = (): Promise<unknown> =>
      within(timeout, run(context.page, fn, arg), late(timeout)).catch((error) => {
        // What it looks at may not be there yet.
        const [line = ''] = /(Type|Reference)Error: .*/.exec(toError(error).message) ?? [];
        if (!line) throw error;
        threw = ` It threw ${line}.`;
      });
    const value = await pollSettling(context, timeout, look);
    if (!value) throw new Error(`it gave nothing truthy in ${seconds(timeout)}.${threw}`);
    context.noteWaitHeld();
    return value;
  },
};
