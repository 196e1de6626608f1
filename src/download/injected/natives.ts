// The browser's own timing, taken before the page or our clock can replace it.
export const timeout: (run: (() => void) | string, ms?: number) => number = window.setTimeout.bind(window);
export const cancelTimeout: (id?: number) => void = window.clearTimeout.bind(window);
export const frame: (run: FrameRequestCallback) => number = window.requestAnimationFrame.bind(window);
export const cancelFrame: (id: number) => void = window.cancelAnimationFrame.bind(window);
export const realNow: () => number = performance.now.bind(performance);
const post = MessagePort.prototype.postMessage as (this: MessagePort, message: unknown) => void;

const sleepers = new Set<() => void>();

/** Resolves after `ms` of real time, or at the next `wake()`. */
export function nap(ms: number): Promise<void> {
  return new Promise((resolve) => {
    const end = (): void => {
      cancelTimeout(timer);
      sleepers.delete(end);
      resolve();
    };
    const timer = timeout(end, ms);
    sleepers.add(end);
  });
}

export function wake(): void {
  for (const end of sleepers) end();
}

let channel: MessageChannel | undefined;
const waiting: (() => void)[] = [];

/** Lets the promises and messages that are already due run. */
export function nextTurn(): Promise<void> {
  channel ??= new MessageChannel();
  channel.port1.onmessage ??= () => waiting.shift()?.();
  post.call(channel.port2, 0);
  return new Promise((resolve) => waiting.push(resolve));
}

/** A frame that is out of sight is not drawn, so there the wait for one has to be short. */
const FRAME_TIMEOUT = window === window.top ? 2000 : 100;

/** Resolves once the page has been drawn, which is when the events of scrolling, animations and observers fire. */
export function nextFrame(): Promise<void> {
  return new Promise((resolve) => {
    const timer = timeout(resolve, FRAME_TIMEOUT);
    frame(() => {
      cancelTimeout(timer);
      timeout(resolve);
    });
  });
}

// biome-ignore lint/suspicious/noExplicitAny: the hooks wrap methods of every signature
type Any = any;
export type Around = (call: () => Any, args: Any[], self: Any) => unknown;

const wrap = (method: Any, around: Around): Any =>
  new Proxy(method, { apply: (own, self, args) => around(() => Reflect.apply(own, self, args), args, self) });

/** Wraps a method or a getter, and leaves its name, length and look of being built in as they were. */
export function hook(owner: Any, name: string, around: Around): void {
  const { value, get } = (owner && Object.getOwnPropertyDescriptor(owner, name)) ?? {};
  if (get) Object.defineProperty(owner, name, { get: wrap(get, around) });
  else if (typeof value === 'function') owner[name] = wrap(value, around);
}

/** Has `made` see each new instance of a global class. */
export function hookClass(name: string, made: (instance: Any, args: Any[]) => void): void {
  const original = Reflect.get(window, name);
  if (!original) return;
  const hooked = new Proxy(original, {
    construct(own, args, subclass) {
      const instance = Reflect.construct(own, args, subclass);
      made(instance, args);
      return instance as object;
    },
  });
  Reflect.set(window, name, hooked);
  original.prototype.constructor = hooked;
}
