// The page's clock. It runs as a real one does, with the browser's own timers, and can also jump ahead.
import { cancelFrame, cancelTimeout, frame, hook, realNow, timeout } from '../natives.js';

export interface Timer {
  /** In the page's time. */
  due: number;
  delay: number;
  /** Runs it now. */
  fire(): void;
}

interface Timeout extends Timer {
  native: number;
}

const FRAME = 1000 / 60;
/** Browsers run a repeating timer no more often than this. */
const SHORTEST_REPEAT = 4;
const IDLE_PERIOD = 50;

const timeouts = new Map<unknown, Timeout>();
const frameCallbacks = new Map<number, FrameRequestCallback>();
let offset = 0;
let lastFrame = 0;
let stopped = false;
let onRun = (): void => {};

/** The page's `performance.now()`. */
export const now = (): number => realNow() + offset;

/** How far the clock has jumped in all. */
export const ahead = (): number => offset;

function setTimer(run: () => void, delay: number, repeats = false): number {
  const fire = (): void => {
    cancelTimeout(timer.native);
    if (repeats) {
      timer.due = Math.max(timer.due + delay, now() + SHORTEST_REPEAT);
      timer.native = timeout(fire, Math.ceil(timer.due - now()));
    } else timeouts.delete(id);
    onRun();
    run();
  };
  const timer: Timeout = { due: now() + delay, delay, fire, native: timeout(fire, delay) };
  const id = timer.native;
  if (stopped) cancelTimeout(id);
  else timeouts.set(id, timer);
  return id;
}

function clearTimer(id: unknown): void {
  cancelTimeout(timeouts.get(Number(id))?.native);
  timeouts.delete(Number(id));
}

function runFrameCallback(id: number, time: number): void {
  const callback = frameCallbacks.get(id);
  cancelFrame(id);
  frameCallbacks.delete(id);
  lastFrame = Math.max(lastFrame, time);
  onRun();
  callback?.(lastFrame);
}

function reportingErrors(run: () => void): void {
  try {
    run();
  } catch (error) {
    reportError(error);
  }
}

/** What is waiting for the clock. The next animation frame counts as one timer. */
export function timers(): Timer[] {
  if (frameCallbacks.size === 0) return [...timeouts.values()];
  const fire = (): void => {
    const time = now();
    for (const id of [...frameCallbacks.keys()]) reportingErrors(() => runFrameCallback(id, time));
  };
  return [...timeouts.values(), { due: Math.max(lastFrame + FRAME, now()), delay: FRAME, fire }];
}

export const earliest = (all: Timer[]): Timer | undefined =>
  all.reduce<Timer | undefined>((first, timer) => (first && first.due <= timer.due ? first : timer), undefined);

/** Moves the clock on to `time`, and tells by how much. Follow a run of jumps with `rearm`. */
export function jumpTo(time: number): number {
  const gap = Math.max(0, Math.ceil(time - now()));
  offset += gap;
  return gap;
}

export const fireEarly = (timer: Timer): void => reportingErrors(timer.fire);

/** Sets the browser's timers to what the jumps have left of their delays. */
export function rearm(): void {
  for (const timer of timeouts.values()) {
    cancelTimeout(timer.native);
    timer.native = timeout(timer.fire, Math.ceil(timer.due - now()));
  }
}

/** No timer runs from now on. */
export function stopClock(): void {
  stopped = true;
  for (const id of timeouts.keys()) clearTimer(id);
  frameCallbacks.clear();
}

function hookReadings(): void {
  const dateNow = Date.now;
  hook(Date, 'now', (call) => call() + offset);
  window.Date = new Proxy(Date, {
    construct: (own, args, subclass) => Reflect.construct(own, args.length > 0 ? args : [dateNow() + offset], subclass),
    apply: () => String(new Date(dateNow() + offset)),
  });
  Date.prototype.constructor = window.Date;
  hook(Performance.prototype, 'now', (call) => call() + offset);
  const stamps = new WeakMap<Event, number>();
  hook(Event.prototype, 'timeStamp', (call, _args, event) => {
    if (!stamps.has(event)) stamps.set(event, call() + offset);
    return stamps.get(event);
  });
}

/** Puts all the page's timers, and its readings of the time, on this clock. `ran` hears of each timer that runs. */
export function installClock(ran: () => void): void {
  onRun = ran;
  hookReadings();
  for (const name of ['Timeout', 'Interval']) {
    hook(window, `set${name}`, (_call, [code, delay, ...values]) => {
      // Only the browser may run a text, since the page's policy may forbid it.
      const run = (): unknown => (typeof code === 'function' ? code.apply(window, values) : timeout(code));
      return setTimer(run, Math.max(0, delay | 0), name === 'Interval');
    });
    hook(window, `clear${name}`, (_call, [id]) => clearTimer(id));
  }
  hook(window, 'requestAnimationFrame', (call, [callback]) => {
    if (typeof callback !== 'function') return call();
    const id: number = frame((time) => runFrameCallback(id, time + offset));
    if (!stopped) frameCallbacks.set(id, callback);
    return id;
  });
  hook(window, 'cancelAnimationFrame', (_call, [id]) => void frameCallbacks.delete(Number(id)));
  // On a busy machine a page is never idle by the browser's measure.
  hook(window, 'requestIdleCallback', (_call, [callback]) =>
    setTimer(() => {
      const end = now() + IDLE_PERIOD;
      callback({ didTimeout: false, timeRemaining: () => Math.max(0, end - now()) });
    }, FRAME),
  );
  hook(window, 'cancelIdleCallback', (_call, [id]) => clearTimer(id));
  hook(AbortSignal, 'timeout', (call, [ms]) => {
    if (!(ms >= 0 && ms < 2 ** 31)) return call();
    const controller = new AbortController();
    setTimer(() => controller.abort(new DOMException('signal timed out', 'TimeoutError')), Number(ms));
    return controller.signal;
  });
  hook(Reflect.get(window, 'Scheduler')?.prototype, 'postTask', (call, args, scheduler) => {
    const [task, { delay = 0, ...options } = {}] = args;
    if (!(delay > 0)) return call();
    return new Promise<void>((due) => {
      setTimer(due, delay);
      options.signal?.addEventListener('abort', () => due());
    }).then(() => scheduler.postTask(task, options));
  });
}
