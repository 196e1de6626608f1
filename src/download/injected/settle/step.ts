// The page's half of settling. Node's half, `page/settle.ts`, sees the requests and keeps the frames in step.
import { nap, nextFrame, realNow } from '../natives.js';
import { isArriving } from '../route.js';
import { runningAnimations, skipAnimations } from './animations.js';
import { fileMayAct } from './arrivals.js';
import { earliest, fireEarly, jumpTo, now, rearm, timers } from './clock.js';
import {
  beginSettling,
  conclude,
  hasTimeLeft,
  type Leftover,
  type Limits,
  outlook,
  postpone,
  renewHorizon,
} from './horizon.js';
import { stillLoading, unreadable } from './loading.js';
import { awaitedTask, overdueTask, runMessages, state } from './pending.js';

export interface SettleStep {
  limits: Limits;
  /** It is the first step of a settling. */
  first?: boolean;
  /** The page has had input, or an answer to a request, and so gets its own time anew. */
  renew?: boolean;
  /** Milliseconds to move the clock on by. */
  jump?: number;
  /** A poll or a stream is open. */
  polling?: boolean;
  /** A request that is no longer waited for is still out. */
  overdue?: boolean;
  /** There is no time left to wait. */
  last?: boolean;
  /** Nothing waits for the page to be drawn, or for work that we cannot see. */
  undrawn?: boolean;
  /** The document's `Refresh` header. */
  refresh?: string;
}

/** With neither `busy` nor `next`, the document has settled. */
export interface Status {
  /** The real work that it is waiting for. */
  busy?: string;
  /** Milliseconds to the next thing that is due. */
  next?: number;
  realTime?: boolean;
  /** It has done something since its last status, which another frame may have yet to hear of. */
  stirred?: boolean;
  leftover?: Leftover;
  /** A task that never ended. */
  unfinished?: string;
  leaving?: typeof state.leaving;
}

/** A jump this short overtakes nothing that matters. */
const STRIDE = 50;
/** The real pause, with no sign of life, that comes before a jump or a reading. */
const QUIET = 25;
/** The most of its own time that a page goes without such a pause, and without being drawn. */
const REST_EVERY = 250;
/** A step answers after this long at the latest. */
const SLICE = 100;
const POLL = 10;

let renewing = true;
/** Real time spent on tasks since the horizon was renewed. */
let worked = 0;
let reported = 0;
let restedAt = Number.NEGATIVE_INFINITY;
let activityAtRest = -1;

const untilNextTimer = (): number => (earliest(timers())?.due ?? Number.POSITIVE_INFINITY) - now();

/** Runs what is due in the next `ms`, in order. It stops early if that starts real work. */
async function advance(ms: number, limits: Limits): Promise<void> {
  const animations = runningAnimations();
  // Since its last status the page may have sent a request or ended an animation, which a long jump would overtake.
  const isStill = state.activity === reported && !state.awaitsFrame;
  const [target, began] = [now() + (isStill ? ms : Math.min(ms, STRIDE)), realNow()];
  for (;;) {
    const timer = earliest(timers());
    const isDue = timer !== undefined && timer.due <= target;
    if (skipAnimations(animations, jumpTo(isDue ? timer.due : target))) state.awaitsFrame = true;
    if (!isDue || state.awaitsFrame) break;
    fireEarly(timer);
    if (!(await runMessages()) || awaitedTask(limits) || state.leaving || realNow() - began > SLICE) break;
  }
  rearm();
}

/** Waits a while for the document's real work, and tells what is left of it. */
async function drain({ limits, overdue, refresh }: SettleStep): Promise<string | undefined> {
  const began = realNow();
  for (;;) {
    const calm = await runMessages();
    const file = fileMayAct() ? 'a script or style sheet' : undefined;
    const loading = unreadable(refresh) ?? (overdue ? undefined : stillLoading(limits.maxRequest));
    const work = loading ?? awaitedTask(limits) ?? file ?? (calm ? undefined : 'its messages');
    if (work === undefined || state.leaving || realNow() - began > SLICE) return work;
    if (calm) await nap(POLL);
  }
}

/** Has the page drawn, and gives work that we cannot see a moment to show. Tells whether any did. */
async function rest(): Promise<boolean> {
  const { activity, activeAt } = state;
  if (state.changed || state.awaitsFrame) {
    state.changed = state.awaitsFrame = false;
    await nextFrame();
  }
  const end = Math.max(activeAt + QUIET, realNow() + 1);
  while (realNow() < end) await nap(end - realNow());
  fileMayAct();
  [restedAt, activityAtRest] = [now(), activity];
  return state.activity !== activity;
}

async function look(step: SettleStep): Promise<Status> {
  const { limits, overdue = false, undrawn } = step;
  const began = realNow();
  const work = await drain(step);
  const stops = unreadable(step.refresh);
  if (stops || state.leaving) return { busy: stops ?? 'a navigation' };
  // A chain of tasks that never ends has to let the page's time run out. One long task does not.
  const isEndless = worked > limits.maxRequest && state.activity !== reported;
  if (work && !isEndless) {
    worked += realNow() - began;
    postpone(realNow() - began);
    return { busy: work };
  }

  const soon = untilNextTimer();
  const isStale = state.activity !== activityAtRest && now() + soon - restedAt > REST_EVERY;
  const rests = !undrawn && !work && (renewing || (hasTimeLeft() && (state.awaitsFrame || isStale)));
  // A timer that is always about to run would stir the page in every pause. One that has run may have begun real work.
  const stirred = rests && (await rest()) && (Math.max(soon, untilNextTimer()) > 2 * QUIET || awaitedTask(limits));
  if (stirred && (renewing ? worked <= limits.maxRequest : hasTimeLeft())) {
    worked += realNow() - began;
    return { busy: 'its changes' };
  }
  if (renewing) renewHorizon(limits);
  renewing = false;
  const busy = Boolean(work || step.polling || isArriving());
  const found = outlook(limits, { busy, overdue });
  // What waits for the page to be drawn is due now, so neither a long jump nor the reading overtakes it.
  if (state.awaitsFrame && !undrawn && hasTimeLeft()) return { ...found, next: 0 };
  return found.next === undefined ? { ...found, unfinished: overdueTask(limits.maxRequest) } : found;
}

export async function takeStep(step: SettleStep): Promise<Status> {
  const { first, renew, jump, limits, last, refresh } = step;
  // In a sandbox that forbids scripts, no timer of ours would fire, and the page has no work to wait for.
  if (matchMedia('(scripting: none)').matches)
    return document.readyState === 'loading' ? { next: POLL, realTime: true } : {};
  if (first) beginSettling();
  if (renew) [renewing, worked] = [true, 0];
  if (jump) await advance(jump, limits);
  if (last && unreadable(refresh)) await nap(QUIET);
  const status: Status = last
    ? { ...(limits.brief ? {} : conclude(true)), busy: unreadable(refresh) }
    : await look(step);
  const stirred = state.activity !== reported && hasTimeLeft();
  const { leaving } = state;
  state.leaving = undefined;
  reported = state.activity;
  return { ...status, stirred, leaving };
}
