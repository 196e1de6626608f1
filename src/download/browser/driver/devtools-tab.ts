import type { CDPSession, Page } from 'playwright';
import { type Driver, isBlank } from './driver.js';

/** The part of `DOM.getDocument` that we read. */
interface DomNode {
  backendNodeId: number;
  shadowRootType?: string;
  children?: DomNode[];
  shadowRoots?: DomNode[];
  contentDocument?: DomNode;
}

function closedRootsIn({
  backendNodeId,
  shadowRootType,
  children = [],
  shadowRoots = [],
  contentDocument,
}: DomNode): number[] {
  const inner = [...shadowRoots, ...children, ...(contentDocument ? [contentDocument] : [])].flatMap(closedRootsIn);
  return shadowRootType === 'closed' ? [backendNodeId, ...inner] : inner;
}

/** Drives a Chromium's tab through a DevTools session of its own. */
export function devToolsDriver(page: Page, cdp: CDPSession): Driver {
  let onCommit: (() => void) | undefined;
  page.on('framenavigated', (frame) => frame === page.mainFrame() && !isBlank(frame.url()) && onCommit?.());
  return {
    // Playwright's `evaluate` would first install a script of its own in each document.
    async evaluate(expression) {
      const options = { expression, returnByValue: true, awaitPromise: true };
      const { result, exceptionDetails } = await cdp.send('Runtime.evaluate', options);
      if (exceptionDetails) throw new Error(exceptionDetails.exception?.description ?? exceptionDetails.text);
      return result.value;
    },

    forgetHistory: () => cdp.send('Page.resetNavigationHistory'),

    // Not `page.goto`: it sends the whole of its referer along every redirect, to any site.
    async go(url, referrer) {
      const committed = new Promise<void>((resolve) => {
        onCommit = resolve;
      });
      const sameOrigin = URL.parse(referrer ?? url)?.origin === new URL(url).origin;
      const referrerPolicy = sameOrigin ? 'strictOriginWhenCrossOrigin' : 'noReferrerWhenDowngrade';
      const { errorText } = await cdp.send('Page.navigate', { url, referrer, referrerPolicy });
      if (errorText) throw new Error(errorText);
      return committed;
    },

    async exposeClosedRoots() {
      const { root } = await cdp.send('DOM.getDocument', { depth: -1, pierce: true });
      const objectGroup = 'closed roots';
      const expose = async (backendNodeId: number): Promise<unknown> => {
        const { object } = await cdp.send('DOM.resolveNode', { backendNodeId, objectGroup });
        const functionDeclaration = 'function () { window.__renderCrawl?.addRoot(this); }';
        return cdp.send('Runtime.callFunctionOn', { objectId: object.objectId, functionDeclaration });
      };
      await Promise.allSettled(closedRootsIn(root).map(expose));
      await Promise.all([cdp.send('Runtime.releaseObjectGroup', { objectGroup }), cdp.send('DOM.disable')]);
    },
  };
}
