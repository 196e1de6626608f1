import type { Browser } from 'playwright';
import { within } from '../../util/deadline.js';

const DRAW_TIMEOUT = 10_000;
const POLICY = `<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'; img-src data:">`;

/**
 * A screenshot of HTML whose tab has moved on, as it has when a callback throws. It runs no script and sends no
 * request, so it lacks the site's style sheets and images. It never rejects.
 */
export async function drawHtml(browser: Browser, html: string): Promise<Buffer | undefined> {
  const opening = browser.newContext({ javaScriptEnabled: false, offline: true });
  const draw = async (): Promise<Buffer> => {
    const context = await opening;
    const page = await context.newPage();
    // No policy stops a `<link>` that asks for an early connection.
    await page.setContent(`<!doctype html>${POLICY}${html.replace(/<link\b/gi, '<meta')}`);
    return page.screenshot({ caret: 'initial' });
  };
  try {
    return await within(DRAW_TIMEOUT, draw(), () => new Error('no answer'));
  } catch {
    return undefined;
  } finally {
    opening.then((context) => context.close()).catch(() => {});
  }
}
