import type { Page } from 'playwright';
import type { PageFunction } from '../core/action.js';
import { syntaxError } from '../core/action-check.js';
import type { Crawl } from '../core/crawl.js';
import { within } from '../core/deadline.js';
import { toError, UsageError } from '../core/errors.js';
import type { Request } from '../core/request.js';
import { methodNames, methodOf } from '../core/spider.js';
import { suggest } from '../core/validate.js';
import { lostDocument, pollSettling, seconds } from './locate.js';
import type { Performers } from './stage.js';

/** A spider's method that `custom(name)` calls. The page is lent for the call: do not close it or keep it. */
export type CustomAction = (
  page: Page,
  // biome-ignore lint/suspicious/noExplicitAny: what a spider puts in, it reads back without a cast
  context: { request: Request; crawl: Crawl; arg: any; signal: AbortSignal },
) => unknown;

function run(page: Page, fn: PageFunction, arg: unknown): Promise<unknown> {
  if (syntaxError(`(${fn}\n)`)) return page.evaluate(String(fn));
  // `__name` is what esbuild and tsx leave in a function's text for each function that it declares.
  const source = `function (__arg) { const __name = (f) => f, __value = (${fn}\n); return typeof __value === 'function' ? __value(__arg) : __value; }`;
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

const late = (timeout: number) => (): Error => new Error(`it did not return in ${seconds(timeout)}.`);

export const scripts: Performers<'evaluate' | 'waitForFunction' | 'custom'> = {
  // A function that sends the page elsewhere has done its job, though its result is lost.
  evaluate: ({ fn, arg }, { stage, timeout }) =>
    within(timeout, run(stage.page, fn, arg), late(timeout)).catch((error) =>
      lostDocument(error) ? undefined : withHint(error),
    ),

  async waitForFunction({ fn, arg }, { stage, timeout }) {
    let threw = '';
    const look = (): Promise<unknown> =>
      within(timeout, run(stage.page, fn, arg), late(timeout)).catch((error) => {
        // What it looks at may not be there yet.
        const [line = ''] = /(Type|Reference)Error: .*/.exec(toError(error).message) ?? [];
        if (!line) throw error;
        threw = ` It threw ${line}.`;
      });
    const value = await pollSettling(stage, timeout, look);
    if (!value) throw new Error(`it gave nothing truthy in ${seconds(timeout)}.${threw}`);
    stage.noteWaitHeld();
    return value;
  },

  async custom({ name, arg }, { stage, timeout }) {
    const { page, request, runtime, signal } = stage;
    const method: unknown = methodOf(runtime.spider, name);
    if (typeof method !== 'function') {
      throw new UsageError(
        `custom('${name}'): the spider has no such method. ${suggest(name, methodNames(runtime.spider))}`,
      );
    }
    const call = async (): Promise<unknown> =>
      (method as CustomAction).call(runtime.spider, page, { request, crawl: runtime, arg, signal });
    return within(timeout, call(), late(timeout));
  },
};
