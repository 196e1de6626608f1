import type { ActionFields } from '../core/action.js';
import type { ActionContext } from './context.js';
import { withTarget } from './locate.js';

/** By the style property, which a strict CSP allows where it would refuse a style sheet. */
function showOverlay(shown: boolean): void {
  for (const { style } of document.querySelectorAll<HTMLElement>('[data-render-crawl-overlay]')) {
    style.setProperty('opacity', shown ? '' : '0', 'important');
  }
}

/** A PNG of the window, the full page or one element, without the overlay of a headed run. */
export async function takeScreenshot(
  context: ActionContext,
  { selector, fullPage }: ActionFields['screenshot'],
  timeout: number,
): Promise<Buffer> {
  const { page } = context;
  await page.evaluate(showOverlay, false);
  try {
    if (selector === undefined) return await page.screenshot({ fullPage, timeout });
    return await withTarget(context, { selector, timeout }, (target, options) => target.screenshot(options));
  } finally {
    await page.evaluate(showOverlay, true);
  }
}
