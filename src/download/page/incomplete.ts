import { redactUrl } from '../../core/errors.js';
import type { Request } from '../../core/request.js';
import type { Runtime } from '../../core/runtime.js';
import { seconds } from '../../page-actions/locate.js';
import { printable } from '../../util/terminal-text.js';
import type { Unsettled } from './settle.js';

/** A URL with no query, which may hold secrets; or words for some other work. */
export const shortUrl = (url: string): string =>
  printable(
    redactUrl(url)
      .replace(/[?#].*/s, '')
      .slice(0, 200),
  );

/** Why a page was used before it had settled, and what to do about it. */
export function adviceFor({ reason, detail }: Unsettled, timeout: number, maxRequest: number): string {
  const what = shortUrl(detail);
  const ifEndless = 'if it never ends, add it to settle.ignore';
  const messages: Record<Unsettled['reason'], string> = {
    timeout: `It was still waiting for ${what} after ${seconds(timeout)}. If that is slow, raise settle.timeout${what.startsWith('http') ? `; ${ifEndless}` : ''}.`,
    request: `${what} had not answered. If it takes over ${seconds(maxRequest)}, raise settle.maxRequest; ${ifEndless}.`,
    task: `It was still waiting for ${what} after ${seconds(maxRequest)}. Raise settle.maxRequest, or add a waitFor.`,
    spinner: 'It still showed a spinner or "Loading". If that part loads when it comes into view, add a scroll().',
    growing: 'It was still growing. To get more, use waitFor with a count.',
  };
  return messages[reason];
}

/** Counts a page as incomplete, and names it in the log and the summary. Pages of one `kind` share a line there. */
export function reportIncomplete(runtime: Runtime, request: Request, kind: string, message: string): void {
  const { stats, log } = runtime;
  stats.inc(`pages.incomplete.${kind}`);
  const pages = stats.get(`pages.incomplete.${kind}`);
  const url = printable(redactUrl(request.url).slice(0, 200));
  log[pages === 1 ? 'warn' : 'debug']('%s', `${url} may be incomplete. ${message}`);
  const which = pages === 1 ? url : `${pages} pages, such as ${url},`;
  runtime.note(`incomplete.${kind}`, `${which} may be incomplete. ${message}`);
}
