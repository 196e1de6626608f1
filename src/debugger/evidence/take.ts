import type { Page } from 'playwright';
import { Response } from '../../core/response.js';
import type { Attempt } from '../../download/browser/attempt.js';
import { callAgent, inFrame } from '../../download/page/agent.js';
import { within } from '../../util/deadline.js';
import type { EndTrace } from '../trace.js';
import { kindOf, mayStand, type TryEnd } from './last-try.js';
import { EvidenceStore } from './store.js';

/** A page that was read answers, if slowly on a busy machine. One that ran out of time may never answer. */
const CAPTURE_TIMEOUT = { read: 15_000, unread: 2000 };
const MAX_LINE = 2000;

/** Takes what the tab can still show of a try that has failed for good. It never rejects. */
export async function takeEvidence(attempt: Attempt, outcome: TryEnd, endTrace?: EndTrace): Promise<void> {
  const { runtime, page, navigation } = attempt;
  const { request, document } = navigation;
  const store = EvidenceStore.of(runtime);
  const kind = kindOf(outcome);
  if (!mayStand(request, outcome, runtime.settings) || !store.wants(kind, request)) return;

  const timeout = outcome.parts ? CAPTURE_TIMEOUT.read : CAPTURE_TIMEOUT.unread;
  const ask = <Answer>(question: () => Promise<Answer>): Promise<Answer | undefined> =>
    within(timeout, question(), () => new Error('no answer')).catch(() => undefined);
  // With no document of its own, the tab still shows what was left of the request before.
  const look: typeof ask = async (question) => (document && !document.bytes ? ask(question) : undefined);
  const [screenshot, html, messages, requests, cookies, typed] = await Promise.all([
    look(() => page.screenshot({ timeout, scale: 'css', caret: 'initial' })),
    outcome.parts ? undefined : look(() => htmlOf(attempt)),
    look(() => consoleOf(page)),
    look(() => failedRequestsOf(attempt)),
    ask(() => page.context().cookies()),
    look(() => page.locator('input[type=password]').evaluateAll(valuesOf)),
  ]);
  store.taken.set(request.meta, {
    kind,
    results: outcome.results,
    secrets: [...(cookies ?? []).map(({ value }) => value), ...(typed ?? []).map(String)],
    unfinished:
      html === undefined
        ? undefined
        : new Response({ request, url: page.url(), status: 0, headers: {}, body: html, rendered: true }),
    files: {
      'console.txt': messages,
      'network.txt': requests,
      'screenshot.png': screenshot,
      'trace.zip': await endTrace?.(true),
    },
  });
}

const valuesOf = (fields: HTMLInputElement[]): string[] => fields.map(({ value }) => value);

const listed = (lines: string[], none: string): string =>
  `${lines.map((line) => line.slice(0, MAX_LINE)).join('\n') || none}\n`;

async function htmlOf({ page, plan }: Attempt): Promise<string | undefined> {
  if ((await page.evaluate('document.readyState')) === 'loading') return page.content();
  const snapshot = await callAgent(inFrame(page.mainFrame()), 'takeSnapshot', {
    maxSize: plan.maxSize,
    pictures: false,
  });
  return snapshot?.parts?.filter((part) => typeof part === 'string').join('');
}

/** Playwright keeps a page's last messages and requests by itself, so a page that succeeds pays for no listener. */
async function consoleOf(page: Page): Promise<string> {
  const since = { filter: 'since-navigation' } as const;
  const [messages, errors] = await Promise.all([page.consoleMessages(since), page.pageErrors(since)]);
  const lines = messages.map((message) => {
    const { url, line } = message.location();
    return `[${message.type()}] ${message.text()}${url ? ` (${url}:${line + 1})` : ''}`;
  });
  const thrown = errors.map(({ stack, message }) => `[uncaught] ${stack || message}`);
  return listed([...thrown, ...lines], 'The page wrote nothing to its console.');
}

async function failedRequestsOf({ page, navigation }: Attempt): Promise<string> {
  const all = await page.requests();
  const url = navigation.url.split('#', 1)[0];
  const first = all.findLastIndex((one) => one.isNavigationRequest() && one.url().split('#', 1)[0] === url);
  const lines = await Promise.all(
    all.slice(Math.max(first, 0)).map(async (request) => {
      // `response()` waits for as long as the request goes unanswered.
      const answer =
        request.existingResponse() ?? (await within(300, request.response(), () => new Error()).catch(() => null));
      const status = answer?.status() ?? 0;
      const fault = status >= 400 ? status : (request.failure()?.errorText ?? (answer ? undefined : 'unanswered'));
      return fault === undefined ? [] : `${fault} ${request.method()} ${request.url()} (${request.resourceType()})`;
    }),
  );
  return listed(lines.flat(), 'No request of the page failed.');
}
