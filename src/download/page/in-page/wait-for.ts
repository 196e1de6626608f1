import type { ActionFields } from '../../../core/action.js';
import { nap, now, wake } from './clock.js';
import { hasInnerTrees, isDisplayed, isVisible, query } from './dom.js';
import { isIdle, type Limits, settled } from './settle.js';
import { drawIfStuck } from './undrawn.js';
import { state } from './work.js';

export type Wait = ActionFields['waitFor'] & { timeout: number };

/** `elsewhere` asks for Playwright's own engine: the selector is in its syntax, or may match in a frame or shadow root. */
export type WaitOutcome = 'already' | 'met' | 'timeout' | 'elsewhere' | 'leaving';

const POLL = 50;

function holds({ state: wanted, count = 1 }: Wait, matches: Element[]): boolean {
  if (wanted === 'detached') return matches.length === 0;
  if (wanted === 'hidden') return !matches.some(isVisible);
  if (wanted === 'attached' || matches.length < count) return matches.length >= count;
  let shown = 0;
  return matches.some((match) => (wanted === 'visible' ? isVisible : isDisplayed)(match) && ++shown >= count);
}

/**
 * Whether the matches hold text and the page has nothing left to do, so that they would count even if they were never
 * displayed. It spares working out the styles of the whole page. A hasty wait is always followed by settling.
 */
function isFinal({ state: wanted, count = 1 }: Wait, matches: Element[], limits: Limits): boolean {
  if (wanted || matches.length < count || !(limits.hasty || isIdle())) return false;
  const isFilled = (match: Element): boolean =>
    /\S/.test(match.textContent) && !match.closest('[hidden],[style*=none]');
  return matches.slice(0, count).every(isFilled);
}

/** Waits for a plain CSS selector, woken by the page's changes. */
export async function waitFor(wait: Wait, limits: Limits): Promise<WaitOutcome> {
  const started = now();
  const absence = wait.state === 'hidden' || wait.state === 'detached';
  const observer = new MutationObserver(wake);
  let quiet: boolean | undefined;
  let searchedAt = started;
  try {
    for (let outcome: WaitOutcome = 'already'; !state.leaving; outcome = 'met') {
      const matches = query(wait.selector);
      if (!matches) return 'elsewhere';
      const late = now() - started >= wait.timeout;
      const met = isFinal(wait, matches, limits) || holds(wait, matches);
      if (met && !absence) return outcome;
      // A spinner that is yet to be drawn has not gone, and an element that is never displayed is there all the same.
      if (absence ? met : !wait.state && matches.length >= (wait.count ?? 1)) {
        if (
          quiet ||
          late ||
          (absence && quiet === undefined && outcome === 'met' && document.readyState !== 'loading')
        ) {
          return absence && hasInnerTrees() ? 'elsewhere' : outcome;
        }
        if (quiet === undefined) {
          quiet = false;
          void settled({ ...limits, timeout: wait.timeout, maxTimer: absence ? limits.maxTimer : wait.timeout }).then(
            () => {
              quiet = true;
              wake();
            },
          );
        }
      } else if (late || now() - searchedAt >= POLL) {
        if (hasInnerTrees()) return 'elsewhere';
        if (late) return 'timeout';
        searchedAt = now();
      }
      if (outcome === 'met') drawIfStuck();
      observer.observe(document, { childList: true, subtree: true, attributes: true });
      await nap(POLL);
    }
    return 'leaving';
  } finally {
    observer.disconnect();
  }
}
