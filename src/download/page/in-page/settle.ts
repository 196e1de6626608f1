import { type UrlPattern, urlMatcher } from '../../../core/url-pattern.js';
import { fileMayAct } from './arrivals.js';
import { nap, nextTurn, now } from './clock.js';
import { hunch, hurry } from './hunches.js';
import { looksUnfinished } from './looks.js';
import { drawIfUsed, isUndrawn, noteUseOfFrames } from './undrawn.js';
import { type Job, jobs, LIVE_WINDOW, OBSERVER, SHORTEST_TIMER, state } from './work.js';

export interface Limits {
  timeout: number;
  maxRequest: number;
  maxTimer: number;
  ignore: UrlPattern[];
  /** Whole URLs that earlier pages waited for in vain. */
  longPolls: string[];
  /** The kinds of hunch that earlier pages waited for in vain. */
  idle: string[];
  /** The document's `Refresh` header. */
  refresh?: string;
  /** An action that does more than wait has begun. */
  acted?: boolean;
  /** Slower timers count too, if input may have set them. It is for deciding that a list has no more. */
  patient?: boolean;
  /** No timer but the shortest counts, and no observer. The report names what that left undone. */
  hasty?: boolean;
  /** Nobody sees the page, so timers of the `idle` kinds may be run before their time. */
  hurries?: boolean;
}

/** Why a page was given up on, if it was. */
export interface Unsettled {
  reason: 'timeout' | 'request' | 'growing';
  /** Words for what it was still doing; for `request`, the URL. */
  detail: string;
}

const LONG_POLL =
  /long-?poll|\/cometd?(\/|\?|$)|transport=polling|sockjs|signalr|\/(poll|polling|subscribe|listen|heartbeat)\/?(\?|$)/i;
const LONG_POLL_GRACE = 300;
/** The longest timer, or meta refresh, that is waited for when there are signs that content hangs on it. */
const SLOW_TIMER = 5000;
/** What a page that looks unfinished is given when it has no work that we can see. */
const UNSEEN_WORK = 250;
const POLL = 25;

const canWait = ({ kind, label, ms = 0 }: Job): boolean =>
  kind === 'timer' ? ms > SHORTEST_TIMER : label === OBSERVER;

/** The kinds of work that a hasty settling does not wait for, and that the page has yet to do. */
export const undone = (): string[] =>
  [...jobs].flatMap((job) => (canWait(job) && !job.routine ? (job.key ?? job.label) : []));

/** Whether the page has loaded, and has no work in hand at this moment. */
export const isIdle = (): boolean => document.readyState === 'complete' && jobs.size === 0;

function isAwaited(job: Job, limits: Limits): boolean {
  const { kind, label, ms = 0, since } = job;
  if (limits.hasty && canWait(job)) return false;
  // Some pages look at the scroll position on a beat, and not on the event.
  if (job.routine)
    return Boolean(limits.patient) && kind === 'timer' && ms <= limits.maxTimer && since < state.scrolledAt;
  const suspect = job.draws || (limits.patient && since >= state.touchedAt);
  if (kind === 'timer') return ms <= limits.maxTimer * (suspect ? 3 : 1);
  if (kind === 'task') return now() - since < ms;
  const polls = LONG_POLL.test(label) || (job.bare && limits.longPolls.includes(label));
  return now() - since < (polls ? LONG_POLL_GRACE : limits.maxRequest * (limits.patient && job.scrolled ? 3 : 1));
}

const timing = (): PerformanceNavigationTiming | undefined =>
  performance.getEntriesByType('navigation')[0] as PerformanceNavigationTiming | undefined;

/** Whether a refresh, by header or by tag, is about to take the page elsewhere. */
export function isRedirecting({ refresh }: Limits): boolean {
  const content = refresh ?? document.querySelector('meta[http-equiv=refresh i]')?.getAttribute('content') ?? '';
  const [, seconds, target] = /^\s*([\d.]+)\s*[;,\s]\s*(?:url\s*=\s*)?['"]?([^'"]+)/i.exec(content) ?? [];
  if (!target || Number(seconds) * 1000 > SLOW_TIMER) return false;
  const url = Object.assign(document.createElement('a'), { href: target }).href;
  if (!url.startsWith('http') || url === location.href) return false;
  return now() < (timing()?.loadEventEnd || now()) + Number(seconds) * 1000 + 1000;
}

const arriving = (): string | undefined =>
  fileMayAct(timing()?.domContentLoadedEventStart ?? 0) ? 'a script or style sheet' : undefined;

function stillLoading(limits: Limits): string | undefined {
  if (document.readyState === 'loading') return 'the document';
  if (document.readyState === 'interactive') {
    const parsedAt = timing()?.domContentLoadedEventEnd;
    if (parsedAt === 0) return 'its scripts';
    if (parsedAt && now() - parsedAt < limits.maxRequest) return 'the load event';
  }
  return isRedirecting(limits) ? 'a refresh' : undefined;
}

let triedDrawing = false;

/** What could still finish a page that looks unfinished. */
function lastHope(pending: Job[]): string | undefined {
  const slow = pending.find(
    ({ kind, routine, ms = 0 }) => !routine && (kind === 'request' || (kind === 'timer' && ms <= SLOW_TIMER)),
  );
  const beating = pending.some(({ ms = 0 }) => ms <= LIVE_WINDOW);
  const over = !slow && now() - state.freshAt > (beating ? LIVE_WINDOW : UNSEEN_WORK);
  if ((over && (!isUndrawn() || triedDrawing)) || !looksUnfinished()) return undefined;
  // A CSS animation may be what it waits for.
  triedDrawing = true;
  noteUseOfFrames();
  drawIfUsed();
  return slow?.label ?? 'its content';
}

/** Resolves when the page has no work of its own left, or is leaving. With `satisfied`, its looks do not count. */
export async function settled(limits: Limits, satisfied?: () => boolean): Promise<Unsettled | undefined> {
  const deadline = now() + limits.timeout;
  const ignored = urlMatcher(limits.ignore);
  const relevant = (): Job[] => [...jobs].filter(({ kind, label }) => kind !== 'request' || !ignored(label));
  const awaited = (): Job[] => relevant().filter((job) => isAwaited(job, limits));
  const busy = (): string | undefined => {
    // Asked even while other work is out, so that a file's moment runs from its arrival.
    const file = arriving();
    return awaited()[0]?.label ?? stillLoading(limits) ?? file;
  };
  const hurried = (): boolean =>
    Boolean(limits.hurries) && !satisfied && document.readyState === 'complete' && hurry(awaited(), limits.idle);

  while (!state.leaving) {
    if (!limits.hasty) drawIfUsed();
    let detail = busy();
    if (detail === undefined) {
      const { activity } = state;
      await nextTurn();
      if (state.activity !== activity && now() < deadline) continue;
      detail = busy() ?? (satisfied?.() ? undefined : lastHope(relevant()));
      if (detail === undefined) {
        // A hunch is no sign that the page is incomplete.
        if (satisfied || limits.hasty || now() >= deadline || !hunch(relevant(), limits)) return leftOver(relevant());
        detail = 'a timer';
      }
    }
    if (now() >= deadline) return { reason: 'timeout', detail };
    if (!hurried()) await nap(POLL);
    // Work is ended before the code that waited for it has run.
    await nextTurn();
  }
  return undefined;
}

function leftOver(pending: Job[]): Unsettled | undefined {
  const open = pending.find(({ kind, routine, label }) => kind === 'request' && !routine && !LONG_POLL.test(label));
  if (open) return { reason: 'request', detail: open.label };
  return now() - state.streamedAt < 1000 ? { reason: 'growing', detail: 'a timer' } : undefined;
}
