// Finds the JSON endpoint that a list's records come from, and how its pages follow one another.
import type { Item } from '../../core/events.js';
import type { Response } from '../../core/response.js';
import { isSecretName } from '../../core/secret-names.js';
import { isCredential } from '../../network/credentials.js';
import { type ApiPlan, type Path, valueAt } from '../plan.js';
import { jsonOf } from './choose.js';
import { likeness } from './examples.js';

const MAX_DEPTH = 5;
const SAMPLE = 5;

/** Each value in `data`, with its path. Lists are not entered. */
function valuesIn(data: unknown, path: Path = []): [Path, unknown][] {
  if (typeof data !== 'object' || data === null || Array.isArray(data) || path.length > MAX_DEPTH)
    return [[path, data]];
  return Object.entries(data).flatMap(([key, value]) => valuesIn(value, [...path, key]));
}

/** Whether the objects have at least half of the values of each of the first records. */
function gives(objects: unknown[], records: Item[]): boolean {
  const known = objects.slice(0, 500).map((one) => valuesIn(one).map(([, value]) => value));
  return records.slice(0, SAMPLE).every((record) => {
    const shown = Object.values(record).filter((value) => value !== undefined && !/^https?:/.test(String(value)));
    const has = (values: unknown[]): boolean =>
      2 * shown.filter((one) => values.some((value) => likeness(value, one) === 2)).length >= shown.length;
    return shown.length > 0 && known.some(has);
  });
}

function nextOf(first: Response, second: Response, data: unknown): ApiPlan['next'] {
  const [before, after] = [new URL(first.url).searchParams, new URL(second.url).searchParams];
  const told = valuesIn(data).filter(([, value]) => typeof value === 'string' && value !== '');
  const byUrl = told.find(([, value]) => URL.parse(String(value), first.url)?.href === second.url);
  if (byUrl) return { from: byUrl[0] };
  const changed = [...after].filter(([name, value]) => before.get(name) !== value);
  for (const [parameter, value] of changed) {
    const from = told.find(([, one]) => one === value)?.[0];
    if (from) return { parameter, from };
  }
  const counters = changed.filter(
    ([name, value]) => /^\d+$/.test(value) && /page|offset|start|skip|from|^p$/i.test(name),
  );
  const [[parameter, value] = []] = counters;
  if (!parameter || counters.length > 1) return undefined;
  const start = Number(before.get(parameter) ?? (value === '2' ? 1 : 0));
  return Number(value) > start ? { parameter, first: start, step: Number(value) - start } : undefined;
}

/**
 * `later` is the page once it has gone on, and `seen` the most records that it was seen to have. There is no plan for an
 * endpoint that needs a secret or a body, or whose next page cannot be told.
 */
export function findApi(
  first: Response,
  records: Item[],
  later: Response | undefined,
  seen: number,
): ApiPlan | undefined {
  for (const { answer, data } of jsonOf(first)) {
    const [path, objects] = valuesIn(data).find(([, value]) => Array.isArray(value) && gives(value, records)) ?? [];
    const url = new URL(answer.url);
    const { method, headers: sent } = answer.request;
    const hasSecret =
      [...url.searchParams.keys()].some(isSecretName) ||
      Object.keys(sent).some((name) => isCredential(name) || isSecretName(name));
    if (!path || !Array.isArray(objects) || method !== 'GET' || hasSecret || Array.isArray(objects[0])) continue;
    const headers = Object.fromEntries(
      Object.entries(sent).filter(([name, value]) => /^(accept$|x-)/.test(name) && value !== '*/*'),
    );
    const isOtherPage = (one: { answer: Response; data: unknown }): boolean =>
      new URL(one.answer.url).pathname.replace(/\d+/g, '') === url.pathname.replace(/\d+/g, '') &&
      JSON.stringify(valueAt(one.data, path)) !== JSON.stringify(objects);
    const second = [first, ...(later ? [later] : [])].flatMap(jsonOf).find(isOtherPage)?.answer;
    const next = second && nextOf(answer, second, data);
    if (second ? next : objects.length >= seen) return { url: answer.url, headers, path, next };
  }
  return undefined;
}
