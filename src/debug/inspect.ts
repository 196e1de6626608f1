import type { ActionObserver } from '../actions/stage.js';
import { type ActionResult, failedAction } from '../core/action.js';
import type { ResponseParts } from '../core/response.js';
import { holders, offTheClock, type Scene } from '../download/browser/scene.js';
import type { TryEnd } from './evidence/last-try.js';

type Load = (observer?: ActionObserver) => Promise<ResponseParts>;

/** Runs one try, shown, traced or held as the settings ask, and takes the evidence if it fails for good. */
export async function inspect(scene: Scene, load: Load): Promise<ResponseParts> {
  const { runtime, navigation, deadline } = scene;
  const { browser, debug, actions } = runtime.settings;
  const holder = holders.get(runtime);
  const shown = !holder && (browser.headed || debug.slow) ? (await import('./show.js')).show(scene) : undefined;
  const endTrace = debug.trace
    ? await offTheClock(scene, async () => (await import('./trace.js')).startTrace(scene))
    : undefined;

  // A try that is cut short gives no results, so they are noted as they come. Plain waits take a faster way unobserved.
  const results: ActionResult[] = [];
  const observed = shown || (navigation.request.actions ?? actions).some(({ action }) => action !== 'waitFor');
  const after: ActionObserver['after'] = (result, ...rest) => {
    results.push(result);
    return shown?.after?.(result, ...rest);
  };

  let failure: TryEnd | undefined;
  try {
    const parts = await load(observed ? { ...shown, after } : undefined);
    if (holder) await offTheClock(scene, () => holder(scene, parts));
    else if (parts.status >= 400 || failedAction(parts.actions ?? []))
      failure = { parts, results: parts.actions ?? [] };
    await shown?.linger(parts);
    return parts;
  } catch (error) {
    deadline.abort(error);
    if (!holder) failure = { error, results };
    throw error;
  } finally {
    if (shown) await shown.end();
    if (failure && !runtime.signal.aborted) {
      const outcome = failure;
      await offTheClock(scene, async () => (await import('./evidence/take.js')).takeEvidence(scene, outcome, endTrace));
    }
    if (endTrace) await endTrace(false);
  }
}
