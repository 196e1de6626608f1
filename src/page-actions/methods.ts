import type { Action, ActionResult } from '../core/action.js';
import { checkActions } from '../core/action-check.js';
import { UsageError } from '../core/errors.js';
import type { CustomAction, Prepare } from '../core/page-method.js';
import { methodNames, methodOf, type Spider } from '../core/spider.js';
import { suggest } from '../core/validate.js';
import { deferred } from '../util/deferred.js';
import type { Performers } from './context.js';
import { late } from './script.js';

/** The spider's method of that name, bound to it. `where` begins the error if there is none. */
export function pageMethod<Method extends Prepare | CustomAction>(spider: Spider, name: string, where: string): Method {
  const method = methodOf(spider, name);
  if (!method) throw new UsageError(`${where}: the spider has no such method. ${suggest(name, methodNames(spider))}`);
  return method.bind(spider) as Method;
}

export const methods: Performers<'custom'> = {
  async custom({ name, arg }, { context, timeout, since, run }) {
    const { page, request, runtime, signal } = context;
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
      context.noteInput();
      return work().finally(() => {
        lending--;
        if (!isOver) timer.refresh();
      });
    }
    const act = async (...given: (Action | readonly Action[])[]): Promise<ActionResult[]> => {
      const actions = checkActions(given.flat(), `act() in custom('${name}')`, false);
      const unwatch = context.watchMatches(actions);
      return lend(() => run(actions, since)).finally(unwatch);
    };
    const settle = (): Promise<void> => lend(async () => void (await context.settle()));
    try {
      return await Promise.race([method(page, { request, crawl: runtime, arg, signal, act, settle }), overdue.promise]);
    } finally {
      isOver = true;
      clearTimeout(timer);
    }
  },
};
