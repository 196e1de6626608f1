import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import type { Frame } from 'playwright';
import { askFrames, lostDocument } from '../../page-actions/locate.js';
import { rethrowFault } from '../../page-actions/run.js';
import { within } from '../../util/deadline.js';
import { script } from './agent.js';
import type { LivePage } from './live-page.js';

const require = createRequire(import.meta.url);
const LIBRARY = '@duckduckgo/autoconsent';

/** Runs in the page. The library and its rules are large, and go only where a dialog is likely. */
function mayAsk(): boolean {
  const words = /cookie|consent|gdpr|privacy|datenschutz|tracking|[-_"]cmp|usercentrics|didomi|onetrust|sp_message/i;
  const floats = (element: Element): boolean =>
    element.shadowRoot !== null ||
    (element.getClientRects().length > 0 && /fixed|sticky|absolute/.test(getComputedStyle(element).position));
  const named = (element: Element): boolean =>
    words.test(`"${element.getAttribute('id')} ${element.getAttribute('class')}`);
  if (window !== window.top) return words.test(document.body?.textContent ?? '');
  return [...document.querySelectorAll('body :not(script, style, a, span, svg, svg *)')].some(
    (element) => named(element) || (floats(element) && words.test((element.shadowRoot ?? element).innerHTML)),
  );
}

let source: string | undefined;

async function rejectIn(frame: Frame): Promise<string | undefined> {
  source ??= readFileSync(require.resolve(LIBRARY), 'utf8');
  const { filterCompactRules } = await import('@duckduckgo/autoconsent');
  const compact = filterCompactRules(require(`${LIBRARY}/rules/compact-rules.json`), {
    url: frame.url(),
    mainFrame: frame.parentFrame() === null,
  });
  const library = `((module) => { ${source}\nreturn module.exports.default; })({})`;
  return frame.evaluate(
    `${script('consent')}window[Symbol.for('render-crawl.consent')](${library}, ${JSON.stringify({ compact })})`,
  );
}

/** Turns down the consent dialog of a settled page, in whichever frame it is. */
export async function rejectConsent(live: LivePage): Promise<void> {
  const { page, runtime } = live;
  await live.settle();
  const likely = await askFrames(page, async (frame) => ((await frame.evaluate(mayAsk)) ? [frame] : [])).catch(
    (error) => (lostDocument(error) ? [] : Promise.reject(error)),
  );
  for (const frame of likely.flat()) {
    const timeout = Math.min(2 * runtime.settings.actionTimeout, live.timeToSpare());
    const dialog = await within(timeout, rejectIn(frame), () => new Error('late')).catch((error) => {
      rethrowFault(live, error);
      // Many dialogs reload the page, or remove their frame, once they are answered.
      if (lostDocument(error)) return 'a dialog';
      live.warn('consent', 'Its consent dialog could not be turned down. Dismiss it with a click().');
      return undefined;
    });
    if (!dialog) continue;
    runtime.stats.inc('consent.rejected');
    live.noteInput();
    await live.settle();
  }
}
