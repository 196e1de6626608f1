import { noteReport } from './arrivals.js';
import { FRAME_PATIENCE, nextFrame, now, wake } from './clock.js';
import { noteUseOfFrames } from './undrawn.js';
import { ALLOWANCE, begin, charge, end, hook, isSpent, type Job, OBSERVER, renew, state } from './work.js';

function until(target: EventTarget, events: string[], job: Job): void {
  for (const event of events) target.addEventListener(event, () => end(job), { once: true });
}

function noteMessage(key: string): void {
  charge(key, ALLOWANCE / 2000);
  if (!isSpent(key)) state.activity++;
}

/** Keeps the rest of what pages wait on in the ledger: observers, schedulers, workers and storage. */
export function hookTasks(): void {
  let firstReport: Job | undefined;
  for (const observer of [IntersectionObserver, ResizeObserver]) {
    hook(observer.prototype, 'observe', (call) => {
      noteUseOfFrames();
      state.observesView ||= observer === IntersectionObserver;
      if (!firstReport) {
        const job = begin({ kind: 'task', label: OBSERVER, ms: FRAME_PATIENCE });
        firstReport = job;
        void nextFrame().then(() => {
          firstReport = undefined;
          end(job);
        });
      }
      return call();
    });
  }

  // React renders in slices that it chains by messages, and changes nothing until the last.
  hook(MessagePort.prototype, 'postMessage', (call) => {
    noteMessage('~message');
    return call();
  });
  // Polyfills of `setImmediate` chain through the window. A hook there would make it the source of its frames' messages.
  addEventListener('message', ({ source }) => source === window && noteMessage('~window'), true);

  hook(Worker.prototype, 'postMessage', (call, _args, worker) => {
    until(worker, ['message', 'error'], begin({ kind: 'task', label: 'a worker', key: '~worker', ms: 1000 }));
    charge('~worker', ALLOWANCE / 20);
    return call();
  });
  window.Worker = new Proxy(Worker, {
    construct(target, args, newTarget) {
      const worker: Worker = Reflect.construct(target, args, newTarget);
      const hunch = { kind: 'worker', ms: 2000 };
      until(worker, ['message', 'error'], begin({ kind: 'task', label: 'a new worker', ms: 0, hunch }));
      return worker;
    },
  });
  // A router may draw the next view only when the last has faded out.
  hook(Element.prototype, 'animate', (call) => {
    noteUseOfFrames();
    const animation: Animation = call();
    const length = Number(animation.effect?.getComputedTiming().endTime);
    // It starts and ends with a frame, which a busy machine draws late.
    const ms = length + FRAME_PATIENCE;
    const work = { kind: 'task', label: 'an animation', ms: 0, hunch: { kind: 'animation', ms } } as const;
    if (length <= 1000) until(animation, ['finish', 'cancel'], begin({ ...work, key: '~animation' }));
    return animation;
  });
  const storage = (events: string[]) => (call: () => EventTarget) => {
    const request = call();
    until(request, events, begin({ kind: 'task', label: 'IndexedDB', ms: 2000 }));
    return request;
  };
  hook(window.IDBFactory?.prototype, 'open', storage(['success', 'error', 'blocked']));
  hook(window.IDBDatabase?.prototype, 'transaction', storage(['complete', 'abort']));
  const promised = (call: () => Promise<unknown>): unknown => {
    const job = begin({ kind: 'task', label: 'a task', ms: 2000 });
    return call().finally(() => end(job));
  };
  for (const name of ['instantiate', 'instantiateStreaming']) hook(window.WebAssembly, name, promised);
  // Pages sign a request before they send it, and decrypt the answer.
  for (const name of ['importKey', 'deriveKey', 'digest', 'sign', 'decrypt'])
    hook(window.SubtleCrypto?.prototype, name, promised);
  hook((window as { scheduler?: object }).scheduler, 'postTask', promised);
}

/** Notes input, loading and the start of a navigation. */
export function listen(): void {
  const options = { capture: true, passive: true };
  const touch = ({ type }: Event): void => {
    if (type === 'scroll') state.scrolledAt = now();
    state.touchedAt = Math.min(state.touchedAt, now());
    renew();
  };
  for (const event of ['click', 'keydown', 'input', 'change', 'mouseover', 'scroll']) {
    addEventListener(event, touch, options);
  }
  document.addEventListener('readystatechange', () => {
    state.freshAt = now();
    wake();
  });
  for (const event of ['load', 'error']) document.addEventListener(event, noteReport, options);

  const leave = (where: 'here' | 'window'): void => {
    if (state.leaving !== 'here') state.leaving = where;
    wake();
  };
  // What opens in another window may turn out to be a download.
  let clicked = false;
  addEventListener(
    'click',
    () => {
      clicked = true;
    },
    options,
  );
  addEventListener('click', (event) => {
    const link = (event.composedPath()[0] as Element).closest?.('a[target=_blank], a[download]');
    if (link && !event.defaultPrevented) leave('window');
  });
  hook(window, 'open', (call) => {
    if (clicked) leave('window');
    clicked = false;
    return call();
  });
  // The entry before a visit's first is a blank page, or in a kept tab another request's page.
  hook(History.prototype, 'back', (call) => (history.length > 2 ? call() : undefined));
  hook(History.prototype, 'go', (call, [delta]) =>
    history.length + Number(delta) < 2 && delta < 0 ? undefined : call(),
  );
  const { navigation } = window as { navigation?: EventTarget };
  // A listener for `beforeunload` slows every navigation, so it is only the fallback.
  if (!navigation) return void addEventListener('beforeunload', () => leave('here'));
  navigation.addEventListener('navigate', (event) => {
    const { destination } = event as Event & { destination: { sameDocument: boolean; url: string } };
    if (!destination.sameDocument && /^(https?|blob|data):/.test(destination.url)) leave('here');
  });
  // A router took the navigation over.
  navigation.addEventListener('navigatesuccess', () => {
    if ((navigation as { transition?: unknown }).transition) state.leaving = undefined;
  });
}
