// Taken before the page, or our own hooks, can replace them.
export const timeout: (run: () => void, ms?: number) => number = window.setTimeout.bind(window);
export const cancelTimeout: (id: number) => void = window.clearTimeout.bind(window);
const frame = window.requestAnimationFrame.bind(window);
export const cancelFrame: (id: number) => void = window.cancelAnimationFrame.bind(window);
const post = MessagePort.prototype.postMessage as (this: MessagePort, message: unknown) => void;
const Channel = MessageChannel;
export const now: () => number = performance.now.bind(performance);

const sleepers = new Set<() => void>();

/** Resolves after `ms`, or at the next `wake()`. */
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

/** Lets the messages and timers that are already due run. */
export function nextTurn(): Promise<void> {
  channel ??= new Channel();
  channel.port1.onmessage ??= () => timeout(waiting.shift() as () => void);
  post.call(channel.port2, 0);
  return new Promise((resolve) => waiting.push(resolve));
}

/** A frame that is out of sight is not drawn, so there the wait for one has to be short. */
export const FRAME_PATIENCE = window === window.top ? 2000 : 100;

/** Resolves once the page has been drawn, which is when scroll events and observers fire. */
export function nextFrame(): Promise<void> {
  return new Promise((resolve) => {
    const timer = timeout(resolve, FRAME_PATIENCE);
    frame(() => {
      cancelTimeout(timer);
      timeout(resolve);
    });
  });
}
