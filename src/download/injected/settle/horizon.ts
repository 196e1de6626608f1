// How much more of its own time the page gets, and what it is still waiting for within that.
import { realNow } from '../natives.js';
import { endOf, runningAnimations } from './animations.js';
import { changingUntil, forgetGrowth, growingUntil, measureGrowth } from './changes.js';
import { ahead, earliest, now, type Timer, timers } from './clock.js';
import { isInView, looks } from './looks.js';
import { state } from './pending.js';

export interface Limits {
  /** The page's own time, from when its work has ended. */
  horizon: number;
  /** The most of its own time that one settling may skip. */
  timeout: number;
  maxRequest: number;
  /** Only what the last input has started counts, and looks do not. It is for one move of many. */
  brief: boolean;
}

/** What a page that has had its time still shows or does. */
export type Leftover = 'spinner' | 'growing';

/** `next` is the time to the next thing that is due; with `realTime`, the clock must not jump there. */
export type Outlook = { next: number; realTime: boolean } | { next?: undefined; leftover?: Leftover };

/** A clock that is further ahead than this runs in real time. */
export const MAX_AHEAD = 60_000;
/** A timer that was set this lately was set by the work that has just ended. */
const JUST_SET = 750;
const MARGIN = 100;
/** What a page that looks unfinished is given when it has no work that we can see. */
const UNSEEN_WORK = 300;
/** What a worker or a socket is given in a brief settling. */
const BRIEF_ANSWER = 250;
const POLL = 100;

let horizon = 0;
/** A figure that is still counting may put the horizon off until then. A clock that shows milliseconds never stops. */
let countingHorizon = 0;
let aheadAtStart = 0;
/** The delays of the timers that outlasted a whole settling: clocks, polls and carousels. */
let beats = new Set<number>();
/** The spinners that have been given all the time there is. */
const outwaited = new WeakSet<Element>();

export const hasTimeLeft = (): boolean => now() < horizon;

export function beginSettling(): void {
  aheadAtStart = ahead();
}

/** Time that the page has spent on real work is not its own. */
export function postpone(ms: number): void {
  horizon += ms;
  countingHorizon += ms;
}

/** Gives the page its own time anew. That ends before a longer timer which has just been set, such as a toast's. */
export function renewHorizon({ horizon: length }: Limits): void {
  const time = now();
  const recent = timers().filter(({ due, delay }) => due - delay > time - JUST_SET);
  const long = earliest(recent.filter(({ delay }) => delay > length));
  horizon = Math.min(time + length, (long?.due ?? Number.POSITIVE_INFINITY) - MARGIN);
  for (const { due, delay } of recent) if (delay <= length) horizon = Math.max(horizon, due);
  countingHorizon = time + 2 * length;
  forgetGrowth();
}

function signsInView(): Element[] {
  const { spinners, blank } = looks();
  const signs = [...spinners.filter(isInView), ...(blank ? [document.documentElement] : [])];
  return signs.filter((sign) => !outwaited.has(sign));
}

/** Ends a whole settling, which may be `cutShort` by its time limit. */
export function conclude(cutShort: boolean): Outlook {
  beats = new Set(timers().map(({ delay }) => delay));
  const { spinners, blank } = looks();
  for (const sign of spinners.filter(isInView)) outwaited.add(sign);
  if (blank) outwaited.add(document.documentElement);
  return { leftover: spinners.length > 0 ? 'spinner' : cutShort && now() < growingUntil() ? 'growing' : undefined };
}

/** `busy`: work that never ends is under way. `overdue`: a request that is no longer waited for is still out. */
export function outlook(limits: Limits, { busy, overdue }: { busy: boolean; overdue: boolean }): Outlook {
  const { brief } = limits;
  const mayJump = ahead() < MAX_AHEAD;
  const all: Timer[] = [...timers(), ...runningAnimations().map(endOf)];
  const awaited = earliest(brief || !mayJump ? all.filter(({ delay }) => !beats.has(delay)) : all);
  const due = awaited?.due ?? Number.POSITIVE_INFINITY;
  const answerBy = Math.min(state.channelOpenUntil, brief ? state.channelUsedAt + BRIEF_ANSWER : Infinity);
  const inRealTime = { next: POLL, realTime: true };
  const onward = (): Outlook => ({ next: Math.max(0, (earliest(all) as Timer).due - now()), realTime: !mayJump });
  const last = now() + limits.timeout - (ahead() - aheadAtStart);
  const isHeld = busy || realNow() < answerBy;

  if (!brief && (awaited || isHeld)) {
    measureGrowth();
    horizon = Math.max(horizon, growingUntil(), Math.min(changingUntil(), countingHorizon));
  }
  if (isHeld && hasTimeLeft()) return inRealTime;
  if (overdue && !brief && signsInView().length > 0) return inRealTime;
  if (due <= Math.min(horizon, last)) return onward();
  if (brief) return {};

  if (signsInView().length === 0) return conclude(due <= horizon);
  if (busy || state.channels > 0) return inRealTime;
  if (due > last) return realNow() - state.activeAt < UNSEEN_WORK && now() < last ? inRealTime : conclude(true);
  horizon = due + limits.horizon;
  return onward();
}
