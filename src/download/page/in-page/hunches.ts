// A slow timer or a socket may bring the content, or may do nothing that shows. One page cannot tell without waiting,
// so it waits and reports what came of it, and the crawl stops waiting for the kinds that bring nothing.
import { now } from './clock.js';
import { contentSize } from './looks.js';
import { type Job, state } from './work.js';

/** Kinds of work that were waited for, and whether the page changed meanwhile. */
export interface Trial {
  kinds: string[];
  changed: boolean;
}

const MAX_KINDS = 20;
/** A timer fires late on a busy machine. */
const TIMER_SLACK = 1000;

/** When the wait for each kind ends. Work that is set again and again does not put that off. */
const deadlines = new Map<string, number>();
/** The job that each kind began with. */
const firsts = new Map<string, Job>();

class Watch {
  #before?: string;
  #kinds = new Set<string>();

  constructor(private readonly measure: () => string) {}

  add(kind: string): void {
    this.#before ??= this.measure();
    if (this.#kinds.size < MAX_KINDS) this.#kinds.add(kind);
  }

  take(): Trial[] {
    if (this.#before === undefined) return [];
    const trial = { kinds: [...this.#kinds], changed: this.measure() !== this.#before };
    [this.#before, this.#kinds] = [undefined, new Set()];
    return [trial];
  }
}

const slow = new Watch(() => `${contentSize()}`);
/** One that sets off more work may be polling, or reading the clock, and then needs its time. */
const short = new Watch(() => `${contentSize()} ${state.begun}`);

/** A pending job that is worth a wait on the chance that it brings content. */
export function hunch(
  pending: Job[],
  { maxTimer, idle, acted }: { maxTimer: number; idle: string[]; acted?: boolean },
): string | undefined {
  let label: string | undefined;
  for (const job of pending) {
    // After an action's input, a slow timer mostly dismisses a message that the spider wants to read.
    if (!job.hunch || (acted && job.hunch.afterInput)) continue;
    const kind = `${location.host} ${job.hunch.kind}`;
    const { ms, repeats } = job.hunch;
    if (ms > 3 * maxTimer || idle.includes(kind)) continue;
    if (!firsts.has(kind) && firsts.size < MAX_KINDS) {
      firsts.set(kind, job);
      deadlines.set(kind, job.since + (repeats ? 3 * maxTimer : ms + (job.kind === 'timer' ? TIMER_SLACK : 0)));
    }
    if (now() >= (deadlines.get(kind) ?? 0) || (!repeats && firsts.get(kind) !== job)) continue;
    slow.add(kind);
    label = job.label;
  }
  return label;
}

/**
 * Takes all that the page is waiting for. If that is timers of kinds that have changed nothing on other pages, the next
 * is run now. It is not skipped, so what it does bring is still read. Tells whether one was run.
 */
export function hurry(awaited: Job[], idle: string[]): boolean {
  const timers = awaited.flatMap(({ early, since, ms = 0 }) => (early ? { ...early, due: since + ms } : []));
  if (timers.length === 0 || timers.length < awaited.length) return false;
  const kinds = timers.map(({ kind }) => `${location.host} ${kind}`);
  for (const kind of kinds) short.add(kind);
  if (!kinds.every((kind) => idle.includes(kind))) return false;
  timers.reduce((first, one) => (one.due < first.due ? one : first)).run();
  return true;
}

/** For a new route in the same document. */
export function forgetHunches(): void {
  deadlines.clear();
  firsts.clear();
}

/** What came of the waits since the last call. */
export const takeTrials = (): Trial[] => [...slow.take(), ...short.take()];
