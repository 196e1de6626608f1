// The spider's own methods that are lent the live page.
import type { Page } from 'playwright';
import { type Action, type ActionResult, checkActions } from '../core/action.js';
import type { Crawl } from '../core/crawl.js';
import { deferred } from '../core/deferred.js';
import { UsageError } from '../core/errors.js';
import type { Request } from '../core/request.js';
import { methodNames, methodOf, type Spider } from '../core/spider.js';
import { suggest } from '../core/validate.js';
import { late } from './script.js';
import type { Performers } from './stage.js';

interface PageContext {
  request: Request;
  crawl: Crawl;
  signal: AbortSignal;
}

/** A spider's method that the option `prepare` names. It gets the page before that goes to the request's URL. */
export type Prepare = (page: Page, context: PageContext) => unknown;

/** A spider's method that `custom(name)` calls. The page is lent for the call: do not close it or keep it. */
export type CustomAction = (
  page: Page,
  context: PageContext & {
    // biome-ignore lint/suspicious/noExplicitAny: what a spider puts in, it reads back without a cast
    arg: any;
    /** Runs built-in actions, and rejects if a required one fails. */
    act(...actions: (Action | readonly Action[])[]): Promise<ActionResult[]>;
    /** Waits until the page has settled. */
    settle(): Promise<void>;
  },
) => unknown;

/** The spider's method of that name, bound to it. `where` begins the error if there is none. */
export function pageMethod<Method extends Prepare | CustomAction>(spider: Spider, name: string, where: string): Method {
  const method = methodOf(spider, name);
  if (!method) throw new UsageError(`${where}: the spider has no such method. ${suggest(name, methodNames(spider))}`);
  return method.bind(spider) as Method;
}

export const methods: Performers<'custom'> = {
  async custom({ name, arg }, { stage, timeout, since, run }) {
    const { page, request, runtime, signal } = stage;
    const method = pageMethod<CustomAction>(runtime.spider, name, `custom('${name}')`);
    const overdue = deferred<never>();
    let lending = 0;
    let isOver = false;
    const timer = setTimeout(() => lending === 0 && overdue.reject(late(timeout)()), timeout);
    // What the crawler does for the method has deadlines of its own, and the method's time begins anew after it.
    async function lend<Result>(work: () => Promise<Result>): Promise<Result> {
      if (isOver) throw new Error(`custom('${name}') has ended, and no longer has the page.`);
      lending++;
      // The method may have used the page itself.
      stage.noteInput();
      return work().finally(() => {
        lending--;
        if (!isOver) timer.refresh();
      });
    }
    const act = async (...given: (Action | readonly Action[])[]): Promise<ActionResult[]> => {
      const actions = checkActions(given.flat(), `act() in custom('${name}')`, false);
      const unwatch = stage.watchMatches(actions);
      return lend(() => run(actions, since)).finally(unwatch);
    };
    const settle = (): Promise<void> => lend(async () => void (await stage.settle()));
    try {
      return await Promise.race([method(page, { request, crawl: runtime, arg, signal, act, settle }), overdue.promise]);
    } finally {
      isOver = true;
      clearTimeout(timer);
    }
  },
};
