import type { Runtime } from '../core/runtime.js';
import type { Hold, Inspector } from '../download/browser/attempt.js';
import { createInspector } from './inspect.js';

/** Gives a crawl its evidence and its headed run. Each loads when it is first needed. */
export function attachDebugging(runtime: Runtime, hold?: Hold): Inspector {
  runtime.keepEvidence = async (failure) => (await import('./evidence/keep.js')).keepEvidence(runtime, failure);
  return createInspector(hold);
}
