// Workers and sockets answer in their own time, which our clock cannot move.
import { type Around, hook, hookClass, realNow } from '../natives.js';
import { until } from './hook-tasks.js';
import { begin, noteActivity, state, useChannel } from './pending.js';

/** What the page's own worker or server is given after each use. The page's own time ends the wait sooner. */
const OWN = 60_000;
/** Another site's socket is mostly a chat's or a tracker's, and is given only its first moments. */
const FOREIGN = 1000;
const MAX_UNTRACKED = 100;

const absolute = (url: unknown): URL => new URL(String(url), document.baseURI);
const siteOf = (hostname: string): string =>
  /^[\d.]+$/.test(hostname) ? hostname : hostname.split('.').slice(-2).join();

function untrack(url: unknown): void {
  if (state.untracked.length < MAX_UNTRACKED) state.untracked.push(absolute(url).href);
}

/** Returns the function that closes it. */
function open(): () => void {
  let isOpen = true;
  state.channels++;
  state.lingers = true;
  return () => {
    if (isOpen && --state.channels === 0) state.channelOpenUntil = realNow();
    isOpen = false;
    noteActivity();
  };
}

/** The worker of a registration that is on its way to being active, and the task of waiting for that. */
function awaitActivation({ installing, waiting }: ServiceWorkerRegistration): void {
  const worker = installing ?? waiting;
  if (!worker) return;
  const end = begin({ label: 'a service worker', mayHang: true });
  worker.addEventListener('statechange', () => /activated|redundant/.test(worker.state) && end());
}

export function hookChannels(): void {
  const channels = new WeakMap<object, { time: number; close(): void }>();
  const using: Around = (call, _args, channel) => {
    useChannel(channels.get(channel)?.time ?? OWN);
    return call();
  };
  const closing: Around = (call, _args, channel) => {
    channels.get(channel)?.close();
    return call();
  };

  hookClass('Worker', (worker: Worker, [url]) => {
    const close = open();
    const end = (): void => {
      untrack(url);
      close();
    };
    channels.set(worker, { time: OWN, close: end });
    useChannel(OWN);
    worker.addEventListener('message', noteActivity);
  });
  hook(Worker.prototype, 'postMessage', using);
  hook(Worker.prototype, 'terminate', closing);
  hookClass('SharedWorker', (_worker, [url]) => {
    untrack(url);
    open();
    useChannel(OWN);
  });

  for (const name of ['WebSocket', 'EventSource'] as const) {
    hook(window[name].prototype, 'close', closing);
    hookClass(name, (socket: WebSocket | EventSource) => {
      const time = siteOf(absolute(socket.url).hostname) === siteOf(absolute('').hostname) ? OWN : FOREIGN;
      const close = open();
      channels.set(socket, { time, close });
      until(socket, ['open', 'error', 'close'], { label: 'a socket', mayHang: true, limit: FOREIGN });
      useChannel(time);
      for (const event of ['open', 'message']) socket.addEventListener(event, () => useChannel(time));
      socket.addEventListener('message', noteActivity);
      socket.addEventListener('close', close);
    });
  }
  hook(WebSocket.prototype, 'send', using);

  hookClass('BroadcastChannel', (channel: BroadcastChannel) => {
    state.lingers = true;
    channel.addEventListener('message', noteActivity);
  });
  hook(window.BroadcastChannel?.prototype, 'postMessage', (call) => {
    useChannel(FOREIGN / 4);
    return call();
  });

  hook(window.ServiceWorker?.prototype, 'postMessage', using);
  hook(window.ServiceWorkerContainer?.prototype, 'register', (call) => {
    state.lingers = true;
    return call()
      .then((registration: ServiceWorkerRegistration) => {
        awaitActivation(registration);
        return registration;
      })
      .finally(begin({ label: 'a service worker' }));
  });
}
