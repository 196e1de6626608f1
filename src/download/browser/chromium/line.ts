import type { Page, Response } from 'playwright';
import { isBlank, type Line } from '../wire.js';
import type { Channel, Target } from './devtools.js';
import { Drawing } from './drawing.js';

/** A tab's line by DevTools. `root` is the browser's channel. */
export function cdpLine(page: Page, target: Target, root: Channel): Line {
  const { channel: own, backlog } = target;

  async function evaluate(expression: string): Promise<unknown> {
    const options = { expression, returnByValue: true, awaitPromise: true };
    const { result, exceptionDetails } = await own.send('Runtime.evaluate', options);
    if (exceptionDetails) throw new Error(exceptionDetails.exception?.description ?? exceptionDetails.text);
    return result.value;
  }

  function commit(): Promise<Response | null> {
    if (!backlog?.holding)
      return page.waitForNavigation({ url: ({ href }) => !isBlank(href), waitUntil: 'commit', timeout: 0 });
    return new Promise((resolve) => {
      // If the events have been released meanwhile, Playwright is told of this one in the next turn.
      backlog.onCommit = () => setImmediate(() => (backlog.holding ? resolve(null) : setImmediate(resolve, null)));
    });
  }

  return {
    evaluate,
    backlog,
    drawing: backlog && new Drawing(target, page.viewportSize()),
    cookieStamp: async () =>
      JSON.stringify(await root.send('Storage.getCookies', { browserContextId: target.contextId })),
    run: (code, arg) => evaluate(`(${code})(${JSON.stringify(arg)})`) as never,

    forgetHistory: () => own.send('Page.resetNavigationHistory'),

    // Not `page.goto`: it sends the whole of its referer along every redirect, to any site.
    async go(url, referrer) {
      const committed = commit();
      committed.catch(() => {});
      const sameOrigin = URL.parse(referrer ?? url)?.origin === new URL(url).origin;
      const referrerPolicy = sameOrigin ? 'strictOriginWhenCrossOrigin' : 'noReferrerWhenDowngrade';
      const { errorText } = await own.send('Page.navigate', { url, referrer, referrerPolicy });
      if (errorText) throw new Error(errorText);
      return committed;
    },
  };
}
