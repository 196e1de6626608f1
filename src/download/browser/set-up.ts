import { toError, UsageError } from '../../core/errors.js';
import { callerOf, isExpression } from '../../core/page-function.js';
import type { Prepare } from '../../core/page-method.js';
import { pageMethod } from '../../page-actions/methods.js';
import type { Attempt } from './attempt.js';

/** Gives the tab the request's `initScript`, and runs its `prepare`. Resolves to what takes the script off again. */
export async function setUp({ runtime, plan, page, deadline: { signal } }: Attempt): Promise<() => Promise<void>> {
  const { request, initScript, prepare } = plan;
  const source = initScript && (isExpression(initScript) ? `(${callerOf(initScript)})()` : initScript);
  const script = source ? await page.addInitScript(source) : undefined;
  if (prepare) {
    const method = pageMethod<Prepare>(runtime.spider, prepare, `prepare: '${prepare}'`);
    try {
      await method(page, { request, crawl: runtime, signal });
    } catch (cause) {
      signal.throwIfAborted();
      if (page.isClosed() || toError(cause).name === 'IgnoreRequest') throw cause;
      throw new UsageError(`${prepare}(), which prepares the page, threw: ${toError(cause).message}`, { cause });
    }
  }
  return async () => script?.dispose();
}
