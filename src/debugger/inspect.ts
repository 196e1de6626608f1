import { failedAction } from '../core/action.js';
import type { ResponseParts } from '../core/response.js';
import { type Attempt, type Hold, type Inspector, offTheClock } from '../download/browser/attempt.js';
import type { ActionObserver } from '../page-actions/context.js';
import type { TryEnd } from './evidence/last-try.js';

type Load = (observer?: ActionObserver) => Promise<ResponseParts>;

export function createInspector(hold?: Hold): Inspector {
  const mends = new Map<string, string>();
  return (attempt, load) => inspect(attempt, load, { hold, mends });
}

/** Runs one try or one step of it, shown, traced or held as the settings ask, and takes the evidence if it fails for good. */
async function inspect(
  attempt: Attempt,
  load: Load,
  { hold, mends }: { hold?: Hold; mends: Map<string, string> },
): Promise<ResponseParts> {
  const { runtime, deadline } = attempt;
  const { browser, debug } = runtime.settings;
  const shown = !hold && (browser.headed || debug.slow) ? (await import('./show.js')).show(attempt, mends) : undefined;
  const endTrace = debug.trace
    ? await offTheClock(attempt, async () => (await import('./trace.js')).startTrace(attempt))
    : undefined;

  let failure: TryEnd | undefined;
  try {
    const parts = await load(shown);
    if (hold) await offTheClock(attempt, () => hold(attempt, parts));
    else if (parts.status >= 400 || failedAction(parts.actions ?? []))
      failure = { parts, results: parts.actions ?? [] };
    await shown?.linger(parts);
    return parts;
  } catch (error) {
    deadline.abort(error);
    if (!hold) failure = { error, results: attempt.progress() };
    throw error;
  } finally {
    if (shown) await shown.end();
    if (failure && !runtime.signal.aborted) {
      const outcome = failure;
      await offTheClock(attempt, async () =>
        (await import('./evidence/take.js')).takeEvidence(attempt, outcome, endTrace),
      );
    }
    if (endTrace) await endTrace(false);
  }
}
