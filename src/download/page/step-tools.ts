import type { Request as PageRequest } from 'playwright';
import { toError } from '../../core/errors.js';
import { urlMatcher } from '../../core/url-pattern.js';
import type { StepTools } from '../../page-actions/context.js';
import { askFrames, lostDocument } from '../../page-actions/locate.js';
import { LruMap } from '../../util/lru-map.js';
import { callAgent, callOn, inFrame } from './agent.js';
import { shortUrl } from './incomplete.js';
import type { Listen } from './listen.js';
import type { LivePage } from './live-page.js';
import { listMatches } from './match-list.js';

const MAX_ENDPOINTS = 1000;
/** Any other refusal, such as a 404, is how some APIs say that a list has ended. */
const isFault = (status: number): boolean => status >= 500 || [401, 403, 408, 429].includes(status);

/** A list whose API has failed looks like one that has ended, or shows its last rows again. */
function failureWatch({ page, runtime }: LivePage, on: Listen): StepTools['watchFailures'] {
  const ignored = urlMatcher(runtime.settings.settle.ignore);
  const answered = new LruMap<true>(MAX_ENDPOINTS);
  const failedBefore = new LruMap<true>(MAX_ENDPOINTS);
  const failures = new Map<string, { text: string; isOwn: boolean }>();
  const note = (request: PageRequest, fault?: string): void => {
    const url = request.url();
    if (!/^(fetch|xhr)$/.test(request.resourceType()) || ignored(url)) return;
    const { origin, pathname } = new URL(url);
    const endpoint = origin + pathname.replace(/[^/]*\d[^/]*/g, '');
    if (fault === undefined) {
      answered.set(endpoint, true);
      failures.delete(endpoint);
      failedBefore.delete(endpoint);
    } else if (failures.size < MAX_ENDPOINTS)
      failures.set(endpoint, { text: `${shortUrl(url)} ${fault}`, isOwn: origin === URL.parse(page.url())?.origin });
  };
  on('response', (one) => note(one.request(), isFault(one.status()) ? `answered ${one.status()}` : undefined));
  on('requestfailed', (one) => /abort|cancel|blocked/i.test(one.failure()?.errorText ?? '') || note(one, 'failed'));
  return () => {
    for (const endpoint of failures.keys()) failedBefore.set(endpoint, true);
    failures.clear();
    // One that has never answered, or has failed with no harm, is likely to be a tracker.
    return (changed) => {
      for (const [endpoint, { text, isOwn }] of failures) {
        if (failedBefore.get(endpoint) || !(answered.get(endpoint) || (isOwn && !changed))) continue;
        failures.delete(endpoint);
        return text;
      }
      return undefined;
    };
  };
}

export function stepTools(live: LivePage, on: Listen): StepTools {
  const { page, plan } = live;
  return {
    async pieces() {
      for (;;) {
        live.signal.throwIfAborted();
        try {
          return (
            await askFrames(page, (frame) =>
              callAgent(frame.parentFrame() ? inFrame(frame) : live.evaluate, 'pieces', undefined),
            )
          ).flat();
        } catch (error) {
          if (!lostDocument(error)) throw error;
          await live.settle();
        }
      }
    },
    async forgetCollected() {
      await askFrames(page, (frame) => callAgent(inFrame(frame), 'forgetCollected', undefined));
    },
    watchFailures: plan.stepping ? failureWatch(live, on) : () => () => undefined,
    // One that has gone meanwhile cannot be used either.
    isDisabled: (control) =>
      callOn(control, 'isDisabled').catch((error) =>
        lostDocument(error) || toError(error).name === 'TimeoutError' ? true : Promise.reject(error),
      ),
    listMatches: (selector) => listMatches(live, selector),
  };
}
