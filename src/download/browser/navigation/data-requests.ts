import type { Page, Request as PageRequest } from 'playwright';
import type { Request } from '../../../core/request.js';
import { SENDING, type Trouble } from '../../../core/sending.js';
import type { Settings } from '../../../core/settings/schema.js';
import { troubleAt } from '../../../core/status.js';
import { urlMatcher } from '../../../core/url-pattern.js';
import { listenTo } from '../../page/listen.js';
import { siteOf } from '../../page/requests.js';

const MAX_FAILURES = 100;

/**
 * Tells the engine how a page's requests to its own site end, since a site can go down between a page and its data.
 * Returns what ends the watch.
 */
export function watchDataRequests(page: Page, request: Request, settings: Settings): () => void {
  const sending = request[SENDING];
  if (!sending) return () => {};
  const ignored = urlMatcher(settings.settle.ignore);
  const site = siteOf(request.url);
  const note = (asked: PageRequest, trouble?: Trouble): void => {
    const [url, type, { data }] = [asked.url(), asked.resourceType(), sending];
    if (!data || !/^(fetch|xhr|script)$/.test(type) || siteOf(url) !== site || ignored(url)) return;
    if (!trouble) {
      data.answered ||= type !== 'script';
      data.failures.delete(url);
    } else if (data.failures.size < MAX_FAILURES) data.failures.set(url, trouble);
  };
  const { on, stop } = listenTo(page);
  on('response', (answer) => note(answer.request(), troubleAt(answer.status(), answer.headers(), settings)));
  on('requestfailed', (asked) => {
    if (!/abort|cancel|blocked/i.test(asked.failure()?.errorText ?? '')) note(asked, { reason: 'network', asked: 0 });
  });
  return stop;
}
