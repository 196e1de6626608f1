import { inspect } from 'node:util';
import { describeAction } from '../core/action.js';
import { redactUrl } from '../core/errors.js';
import type { Request } from '../core/request.js';
import type { Response } from '../core/response.js';
import { describeError, type FetchResult } from '../dry-run/fetch-one.js';
import { toJson } from '../feeds/values.js';
import { columns, count } from '../monitor/words.js';
import { printable } from '../util/terminal-text.js';
import { indent, tint } from './print.js';

const errorsOf = ({ failure, errors }: FetchResult): string[] =>
  [...(failure ? [failure] : []), ...errors].map((error) => redactUrl(describeError(error)));

/** What `parse` shows a person. */
export function fetchResultText(outcome: FetchResult): string {
  const { response, items, dropped, requests, failure } = outcome;
  const section = (title: string, lines: string[]): string =>
    [tint('bold', printable(title)), ...lines.map((line) => indent(printable(line), 2))].join('\n');
  const shown = (value: unknown): string => inspect(value, { depth: 6, breakLength: 100, maxStringLength: 1000 });
  const sections = response
    ? [section(headline(response), columns(response.actions.map(actionRow), { widest: 40 }))]
    : [];
  if (!failure) {
    sections.push(section(count(items.length, 'item'), items.map(shown)));
    const drops = dropped.map(({ item, reason }) => `${shown(item)}\n  ${reason}`);
    if (drops.length > 0) sections.push(section(`${count(drops.length, 'item')} dropped`, drops));
    sections.push(section(count(requests.length, 'request'), columns(requests.map(requestRow))));
  }
  return [...sections, ...errorsOf(outcome).map((error) => tint('red', printable(error)))].join('\n\n');
}

/** The same for a program. Of a request it leaves out the headers and credentials. */
export function fetchResultJson(outcome: FetchResult): string {
  const { response, items, dropped } = outcome;
  const requests = outcome.requests.map(({ method, url, callback = 'parse', meta }) => ({
    method,
    url,
    callback,
    meta,
  }));
  return toJson({ url: response?.url, status: response?.status, items, dropped, requests, errors: errorsOf(outcome) });
}

function headline({ status, url, cached, rendered, step }: Response): string {
  const steps = step > 0 ? `, ${step + 1} steps` : '';
  return `${status} ${redactUrl(url)} (${cached ? 'from the cache' : rendered ? 'rendered' : 'plain HTTP'}${steps})`;
}

function actionRow({ action, status, elapsedMs }: Response['actions'][number]): string[] {
  return [describeAction(action), status, `${Math.round(elapsedMs)} ms`];
}

function requestRow({ callback = 'parse', method, url }: Request): string[] {
  return [callback, method, redactUrl(url)];
}
