import type { Browser } from 'playwright';
import type { Sessions } from '../core/download.js';
import type { Runtime } from '../core/runtime.js';
import type { Hold, Inspector } from '../download/browser/attempt.js';
import { createInspector } from './inspect.js';

/** Gives a crawl its evidence and its headed run. Each loads when it is first needed. */
export function attachDebugging(runtime: Runtime, sessions: Sessions, hold?: Hold): Inspector {
  const inspect = createInspector(hold);
  let browser: Browser | null = null;
  runtime.keepEvidence = async (failure) =>
    (await import('./evidence/keep.js')).keepEvidence({ runtime, sessions, browser }, failure);
  return (attempt, load) => {
    browser = attempt.page.context().browser();
    return inspect(attempt, load);
  };
}
