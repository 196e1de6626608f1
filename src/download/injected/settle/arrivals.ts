// The crawler sees scripts and style sheets while they load. What they set off comes later, and on a busy machine much
// later, so that stretch is watched from here.
import { realNow } from '../natives.js';
import { noteActivity } from './pending.js';

/** No event tells when an imported module has run. It is given this long, from when the page had it. */
const MODULE_GRACE = 60;
/** What an element is given to report on its file. */
const ELEMENT_GRACE = 1000;
const MAX_REPORTED = 5000;

/** The files whose elements have fired `load` or `error`. */
const reported = new Set<string>();
let arrived: { entry: PerformanceResourceTiming; at: number }[] = [];

const urlOf = (target: unknown): string | undefined =>
  target instanceof HTMLScriptElement ? target.src : target instanceof HTMLLinkElement ? target.href : undefined;

const isScript = ({ initiatorType, name }: PerformanceResourceTiming): boolean =>
  initiatorType === 'script' || /\.m?js(\?|$)/.test(name);

const hasElement = (url: string): boolean =>
  [...document.querySelectorAll('script[src],link[rel~=stylesheet i]')].some((element) => urlOf(element) === url);

function take(entries: PerformanceEntryList): void {
  const at = realNow();
  if (entries.length > 0) noteActivity();
  arrived = arrived.filter((one) => at - one.at < ELEMENT_GRACE);
  for (const entry of entries as PerformanceResourceTiming[]) {
    if (isScript(entry) || entry.initiatorType === 'link') arrived.push({ entry, at });
  }
}

function noteReport({ target }: Event): void {
  noteActivity();
  // A preloaded module has yet to run.
  if (target instanceof HTMLLinkElement && !target.relList.contains('stylesheet')) return;
  const url = urlOf(target);
  if (url) reported.add(url);
  if (reported.size > MAX_REPORTED) reported.delete(reported.values().next().value as string);
}

const observer = new PerformanceObserver((list) => take(list.getEntries()));

export function watchArrivals(): void {
  observer.observe({ type: 'resource' });
  for (const event of ['load', 'error']) document.addEventListener(event, noteReport, { capture: true, passive: true });
}

/** Whether a file that has come may have yet to take effect. */
export function fileMayAct(): boolean {
  take(observer.takeRecords());
  return arrived.some(
    ({ entry, at }) =>
      !reported.has(entry.name) && ((isScript(entry) && realNow() - at < MODULE_GRACE) || hasElement(entry.name)),
  );
}
