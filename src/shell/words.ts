import { join } from 'node:path';
import { type Action, describeAction } from '../core/action.js';
import { redactUrl } from '../core/errors.js';
import { isRequest, type Request, request } from '../core/request.js';
import type { RequestOptions } from '../core/request-options.js';
import type { Response } from '../core/response.js';
import type { LiveTab } from '../dry-run/live-tab.js';
import { paint } from '../monitor/log.js';
import * as builders from '../page-actions/builders.js';
import { viewResponse } from '../user-files/view.js';
import { printable } from '../util/terminal-text.js';

const WORDS = [
  ['response', "the page as a callback gets it: response.css('h1::text').get()"],
  ['page', "the live Playwright page: await page.locator('a').count()"],
  ["click('.more')", 'an action, or a list of them, runs at once and renews response'],
  ['act(...actions)', 'the same inside other code; act() only reads the page again'],
  ['next()', 'goes to the next step of a paginate() or clickEach()'],
  ['fetch(url, options)', "goes to a URL, a link or a request, with a request's options"],
  ['view()', 'opens response in your own browser'],
] as const;

export const GUIDE = WORDS.map(([word, use]) => `  ${paint('bold', word.padEnd(21))}${use}`).join('\n');

export const isAction = (value: unknown): value is Action =>
  typeof value === 'object' && value !== null && Object.hasOwn(builders, String(Reflect.get(value, 'action')));

function report({ status, url, rendered, body, actions, parts }: Response): string {
  const marks = { success: paint('green', '✓'), failed: paint('red', '✗'), skipped: '–' };
  const steps = actions.map(
    ({ action, status, error, elapsedMs }) =>
      `${marks[status]} ${printable(describeAction(action) + (error ? `: ${error}` : ''))} ${paint('gray', `${elapsedMs} ms`)}`,
  );
  const size = `${rendered ? 'rendered' : 'plain'}, ${(body.length / 1000).toFixed(1)} kB${parts.step === undefined ? '' : `, step ${parts.step}`}`;
  const head = `${paint(status < 400 ? 'green' : 'red', String(status))} ${printable(redactUrl(url))}`;
  return [...steps, `${head} ${paint('gray', `(${size})`)}`].join('\n');
}

export interface Words {
  readonly response?: Response;
  fetch(target: string | URL | Request, options?: RequestOptions): Promise<Response>;
  act(...actions: (Action | Action[])[]): Promise<Response>;
}

/** The names that the shell adds to JavaScript's own. */
export function shellWords(tab: LiveTab, defaults: RequestOptions): Words {
  let response: Response | undefined;
  const take = (latest: Response): Response => {
    response = latest;
    process.stderr.write(`${report(latest)}\n`);
    return latest;
  };
  const words = {
    ...builders,
    request,
    get response() {
      return response;
    },
    get page() {
      return tab.page;
    },
    async fetch(target: string | URL | Request, options: RequestOptions = {}) {
      if (isRequest(target)) return take(await tab.fetch(target));
      const url = response?.urljoin(String(target)) ?? target;
      return take(await tab.fetch(request(url, { ...(!options.actions && defaults), ...options })));
    },
    act: async (...actions: (Action | Action[])[]) => take(await tab.act(actions.flat())),
    async next() {
      const latest = await tab.next();
      if (!latest) process.stderr.write('There is no further step.\n');
      return latest && take(latest);
    },
    async view(given = response) {
      if (!given) throw new Error('There is no response yet. Get one with fetch(url).');
      return viewResponse(given, join(tab.runtime.settings.workDir, 'views'));
    },
  };
  return words;
}
