// The ledger of what the page has begun and not ended. Work that repeats is told from work that builds the page by
// its fruit: each kind has an allowance, which it uses up by running and gets back when the page grows.
import { now, wake } from './clock.js';
import { contentSize } from './looks.js';

export interface Job {
  kind: 'request' | 'timer' | 'task';
  /** A request's URL; otherwise words for a message. */
  label: string;
  /** The same for each repeat of this work. */
  key?: string;
  /** A timer's delay, or how long a task is waited for. */
  ms?: number;
  /** A timer whose code seems to fetch or to add content. */
  draws?: boolean;
  /** A request with no body, whose URL says all that it asks for. */
  bare?: boolean;
  /** It has repeated to no effect, or never ends by its nature. */
  routine?: boolean;
  /** It may bring content within `ms`, or on one of its `repeats`. `kind` names it from page to page. */
  hunch?: { kind: string; ms: number; repeats?: boolean; afterInput?: boolean };
  /** A timer that fires once, and the way to `run` it before its time. */
  early?: { kind: string; run(): void };
  /** A request that has all come, and whose handlers are running. */
  isAnswered?(): boolean;
  /** A request that began just after a scroll, as a feed's next batch does. */
  scrolled?: boolean;
  since: number;
}

export const OBSERVER = 'an observer';
export const ALLOWANCE = 500;
/** For this long after the page last did something new, a timer that keeps adding content is waited for. */
export const LIVE_WINDOW = 3000;
/** A timer no longer than this only puts work off to another turn. */
export const SHORTEST_TIMER = 20;
const MAX_KEYS = 5000;

export const jobs = new Set<Job>();
export const state = {
  /** Goes up whenever work that matters ends. */
  activity: 0,
  /** Goes up whenever such work begins. */
  begun: 0,
  /** When the page last did something for the first time, or was touched. */
  freshAt: 0,
  /** When it first had an event of input. Its own scripts cause some, and Chromium a `mouseover` as it draws. */
  touchedAt: Number.POSITIVE_INFINITY,
  /** When it, or a box in it, last scrolled. */
  scrolledAt: Number.NEGATIVE_INFINITY,
  /** When it last grew with no such cause. */
  streamedAt: Number.NEGATIVE_INFINITY,
  /** The page has asked for another document or a download, `here`; or for something in another `window`. */
  leaving: undefined as 'here' | 'window' | undefined,
  observesView: false,
};

const spent = new Map<string, number>();
const known = new Set<string>();
let largest = 0;

function refundIfGrown(): void {
  const size = contentSize();
  if (size <= largest) return;
  const live = now() - state.freshAt < LIVE_WINDOW;
  if (!live && largest > 0) state.streamedAt = now();
  largest = size;
  for (const key of spent.keys()) if (live || key.startsWith('/')) spent.delete(key);
}

export function charge(key: string, cost: number): void {
  if (spent.size > MAX_KEYS) spent.clear();
  // Few runs use up a costly kind's allowance, so the page is measured before the first.
  if (cost >= ALLOWANCE / 4 && !spent.has(key) && key[0] === '#') refundIfGrown();
  spent.set(key, (spent.get(key) ?? 0) + Math.min(cost, ALLOWANCE));
}

export function isSpent(key: string): boolean {
  const used = spent.get(key) ?? 0;
  if (used >= ALLOWANCE && used < 2 * ALLOWANCE) refundIfGrown();
  return (spent.get(key) ?? 0) >= ALLOWANCE;
}

export function begin(work: Omit<Job, 'since'>): Job {
  const job = { ...work, since: now() };
  job.routine ||= job.key !== undefined && isSpent(job.key);
  if (!job.routine) state.begun++;
  jobs.add(job);
  return job;
}

export function end(job: Job | undefined): void {
  if (!job || !jobs.delete(job) || job.routine) return;
  state.activity++;
  if (job.key !== undefined && !known.has(job.key) && known.size < MAX_KEYS) {
    known.add(job.key);
    if (job.kind === 'request') renew();
    else state.freshAt = now();
  }
  wake();
}

/** After input or a new kind of request, a debounce or a pause counts again. What runs all the time does not. */
export function renew(): void {
  state.freshAt = now();
  const running = new Set([...jobs].map(({ key }) => key));
  for (const key of spent.keys()) if (!running.has(key)) spent.delete(key);
}

/** For a new route in the same document, which is judged as a new page is. */
export function restart(): void {
  largest = 0;
  known.clear();
  Object.assign(state, {
    leaving: undefined,
    touchedAt: Number.POSITIVE_INFINITY,
    streamedAt: Number.NEGATIVE_INFINITY,
  });
  renew();
}

/** Replaces a method, and leaves its name, length and look of being built in as they were. */
// biome-ignore lint/suspicious/noExplicitAny: the hooks wrap methods of every signature
export function hook(owner: any, name: string, around: (call: () => any, args: any[], self: any) => unknown): void {
  if (typeof owner?.[name] !== 'function') return;
  owner[name] = new Proxy(owner[name], {
    apply: (method, self, args) => around(() => Reflect.apply(method, self, args), args, self),
  });
}
