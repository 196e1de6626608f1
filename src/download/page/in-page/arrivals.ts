// The crawler sees scripts and style sheets while they load. What they set off comes later, and on a busy machine much
// later, so that stretch is watched from here.
import { now } from './clock.js';

/** No event tells when an imported module has run. It is given this long, from when the page had it. */
const MODULE_GRACE = 60;
/** What an element is given to report on its file. */
const ELEMENT_GRACE = 1000;
/** A file that the network delivered longer ago than this has reached the page by then. */
const MAX_LAG = 1000;
const MAX_REPORTED = 5000;

const reported = new Set<string>();
const seenAt = new WeakMap<PerformanceEntry, number>();

const urlOf = (target: unknown): string | undefined =>
  target instanceof HTMLScriptElement ? target.src : target instanceof HTMLLinkElement ? target.href : undefined;

/** Takes a `load` or `error` event. */
export function noteReport({ target }: Event): void {
  // A preloaded module has yet to run.
  if (target instanceof HTMLLinkElement && !target.relList.contains('stylesheet')) return;
  const url = urlOf(target);
  if (url) reported.add(url);
  if (reported.size > MAX_REPORTED) reported.delete(reported.values().next().value as string);
}

const hasElement = (url: string): boolean =>
  [...document.querySelectorAll('script[src],link[rel~=stylesheet i]')].some((element) => urlOf(element) === url);

/** A module script's own imports have run by the end of parsing, and look like any other. Without one, they are dynamic. */
const isEarlyImport = ({ initiatorType }: PerformanceResourceTiming): boolean =>
  initiatorType === 'script' && !document.querySelector('script[type=module i]');

/** Whether a file that has come may have yet to take effect. Call it often: it notes when each is first seen. */
export function fileMayAct(parsedAt: number): boolean {
  let may = false;
  for (const entry of performance.getEntriesByType('resource') as PerformanceResourceTiming[]) {
    const { initiatorType, responseEnd, name } = entry;
    const isScript = initiatorType === 'script' || /\.m?js(\?|$)/.test(name);
    if (!(isScript || initiatorType === 'link') || reported.has(name)) continue;
    if (responseEnd <= parsedAt && !isEarlyImport(entry)) continue;
    if (!seenAt.has(entry)) seenAt.set(entry, Math.min(now(), responseEnd + MAX_LAG));
    const age = now() - (seenAt.get(entry) as number);
    may ||= (isScript && age < MODULE_GRACE) || (age < ELEMENT_GRACE && hasElement(name));
  }
  return may;
}
