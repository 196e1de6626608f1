import { cancelFrame, cancelTimeout, FRAME_PATIENCE, now, timeout } from './clock.js';
import { isUndrawn } from './undrawn.js';
import { ALLOWANCE, begin, charge, end, hook, type Job, SHORTEST_TIMER, state } from './work.js';

const APPENDS = /append|prepend|insertAdjacent|insertBefore|innerHTML\s*\+=/;
const DRAWS = /fetch\(|import\(|XMLHttpRequest|append|insertAdjacent|innerHTML|textContent|innerText|render|location/;
/** A slower beat is a clock or a poll, unless its code adds to the page. */
const FAST_BEAT = 250;

/** A timer that takes something away, or gives up on it. */
const UNDOES = /remove|hide|close|abort|cancel|reject|Error\b/i;
/** A countdown on a clock's face beats once a second, for hours. */
const CLOCK_BEAT = 1000;
const IDLE_WAIT = 500;
const FRAME = 16;

const sourceOf = Function.prototype.call.bind(Function.prototype.toString) as (fn: unknown) => string;
const keyOf = (source: string): string => `#${source.length}${source.slice(0, 80)}`;

function setsItself(name: string, source: string): boolean {
  return name !== '' && source.includes('setTimeout') && source.replace(/\s/g, '').includes(`setTimeout(${name},`);
}

function hunchOf(source: string, ms: number, beats: boolean): Job['hunch'] {
  if (ms <= FAST_BEAT) return undefined;
  if (beats ? ms >= CLOCK_BEAT || !source.includes('clearInterval') : UNDOES.test(source)) return undefined;
  const kind = `${Math.round(Math.log2(ms))} ${source.slice(0, 80).replace(/\d+/g, '')}`;
  return { kind, ms, repeats: beats, afterInput: state.touchedAt < Number.POSITIVE_INFINITY };
}

/** Keeps the page's timers, animation frames and idle callbacks in the ledger. */
export function hookTimers(): void {
  const timers = new Map<unknown, Job>();
  const drop = (table: Map<unknown, Job>, id: unknown): void => {
    end(table.get(id));
    table.delete(id);
  };

  for (const name of ['setTimeout', 'setInterval']) {
    hook(window, name, (call, args) => {
      const [code, delay] = args;
      // biome-ignore lint/security/noGlobalEval: it is what the browser does with the page's own text
      const callback = typeof code === 'string' ? () => globalThis.eval(code) : code;
      if (typeof callback !== 'function') return call();
      const ms = Math.max(0, Number(delay) || 0);
      const source = typeof code === 'string' ? code : sourceOf(callback);
      const beats = name === 'setInterval' || setsItself(callback.name, source);
      // Delays that differ only by jitter share a key.
      const key = `${keyOf(source)}${Math.round(Math.log2(ms + 16))}`;
      const routine = beats && ms > FAST_BEAT && !APPENDS.test(source);
      const draws = !beats && ms > FAST_BEAT && DRAWS.test(source);
      const hunch = hunchOf(source, ms, beats);
      const work = { kind: 'timer', label: `a timer of ${ms} ms`, key, ms, draws, routine, hunch } as const;
      args[0] = function (this: unknown, ...values: unknown[]): unknown {
        if (!routine) charge(key, beats && ms >= 10 ? Math.max(4 * ms, ALLOWANCE / 4) : Math.max(ms, 4));
        try {
          return callback.apply(this, values);
        } finally {
          const again = name === 'setInterval' && timers.has(id);
          drop(timers, id);
          if (again) timers.set(id, begin(work));
        }
      };
      const id = call();
      const run = (): void => {
        cancelTimeout(id);
        try {
          args[0].apply(window, args.slice(2));
        } catch (error) {
          reportError(error);
        }
      };
      const once = !beats && ms > SHORTEST_TIMER;
      timers.set(id, begin({ ...work, early: once ? { kind: `early ${ms} ${keyOf(source)}`, run } : undefined }));
      return id;
    });
  }
  for (const name of ['clearTimeout', 'clearInterval']) {
    hook(window, name, (call, [id]) => {
      drop(timers, id);
      return call();
    });
  }

  for (const name of ['AnimationFrame', 'IdleCallback']) {
    const callbacks = new Map<unknown, Job>();
    hook(window, `request${name}`, (call, args) => {
      const [callback] = args;
      if (typeof callback !== 'function') return call();
      const key = keyOf(sourceOf(callback));
      // On a busy machine the page is never idle.
      if (name === 'IdleCallback') args[1] = { timeout: Math.min(args[1]?.timeout || IDLE_WAIT, IDLE_WAIT) };
      args[0] = (value: unknown): unknown => {
        charge(key, ALLOWANCE / 4);
        drop(callbacks, id);
        return callback(value);
      };
      const id = call();
      callbacks.set(id, begin({ kind: 'task', label: 'an animation', key, ms: FRAME_PATIENCE }));
      if (name === 'AnimationFrame' && isUndrawn()) {
        // No frame will come, and the callback needs none.
        timeout(() => {
          cancelFrame(id);
          if (callbacks.has(id)) args[0](now());
        }, FRAME);
      }
      return id;
    });
    hook(window, `cancel${name}`, (call, [id]) => {
      drop(callbacks, id);
      return call();
    });
  }
}
