import type { ActionFields } from '../../core/action.js';
import { hasInnerTrees, isDisplayed, isVisible, query } from './dom.js';
import { nap, realNow, wake } from './natives.js';
import { state } from './settle/pending.js';

export type Wait = ActionFields['waitFor'] & { timeout: number };

/**
 * `elsewhere` asks for Playwright's own engine: the selector is in its syntax, or may match in a frame or shadow root.
 * `unsure` holds only if it still does once the page has settled: a spinner that is yet to be drawn has not gone, and
 * an element that is never displayed is there all the same.
 */
export type WaitOutcome = 'met' | 'unsure' | 'timeout' | 'elsewhere' | 'leaving';

const POLL = 50;

function judge({ state: wanted, count = 1 }: Wait, matches: Element[]): WaitOutcome | undefined {
  if (wanted === 'detached' || wanted === 'hidden') {
    if (wanted === 'hidden' ? matches.some(isVisible) : matches.length > 0) return undefined;
    return hasInnerTrees() ? 'elsewhere' : 'unsure';
  }
  if (matches.length < count) return undefined;
  if (wanted === 'attached') return 'met';
  let shown = 0;
  if (matches.some((match) => (wanted ? isVisible : isDisplayed)(match) && ++shown >= count)) return 'met';
  return wanted ? undefined : 'unsure';
}

/** Waits for a plain CSS selector, woken by the page's changes. */
export async function waitFor(wait: Wait): Promise<WaitOutcome> {
  // In a sandbox that forbids scripts, no timer of ours would fire.
  if (matchMedia('(scripting: none)').matches) return 'elsewhere';
  const started = realNow();
  const observer = new MutationObserver(wake);
  let searchedAt = started;
  try {
    while (!state.leaving) {
      const matches = query(wait.selector);
      const outcome = matches ? judge(wait, matches) : 'elsewhere';
      if (outcome) return outcome;
      const late = realNow() - started >= wait.timeout;
      if (late || realNow() - searchedAt >= POLL) {
        if (hasInnerTrees()) return 'elsewhere';
        if (late) return 'timeout';
        searchedAt = realNow();
      }
      observer.observe(document, { childList: true, subtree: true, attributes: true });
      await nap(POLL);
    }
    return 'leaving';
  } finally {
    observer.disconnect();
  }
}
