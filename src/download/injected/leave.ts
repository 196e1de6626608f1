// The end of a page in a kept tab: what it leaves to its session, and what must not outlast it.
import { bytesHeld } from './memory.js';
import { hook } from './natives.js';
import { ahead, stopClock } from './settle/clock.js';
import { MAX_AHEAD } from './settle/horizon.js';
import { awaitedTask, runMessages, state } from './settle/pending.js';

type Pairs = [string, string][];

export interface Left {
  origin: string;
  /** Absent where a document has no storage. */
  storage?: { local: Pairs; session: Pairs };
  /** Bytes that its objects and buffers take. */
  memory: number;
  /** Its clock is too far ahead for its app to show another route. */
  isAhead: boolean;
  /** Nothing of it is left in the tab, and it can do nothing more. Otherwise the tab has to navigate away. */
  cleared: boolean;
}

export interface Leaving {
  /**
   * `stay` only reads, and `stop` stops its timers too. `clear` also clears the tab; `auto` does that only if the
   * document has no work left and does not listen for its own end.
   */
  mode: 'stay' | 'stop' | 'clear' | 'auto';
  hasServiceWorker?: boolean;
}

const LAST_EVENTS = ['beforeunload', 'pagehide', 'visibilitychange', 'unload', 'storage'];

export function watchLeavingHandlers(): void {
  hook(EventTarget.prototype, 'addEventListener', (call, [type]) => {
    state.lingers ||= LAST_EVENTS.includes(type);
    return call();
  });
}

const isQuiet = (): boolean =>
  !state.lingers &&
  // In a sandbox that forbids scripts, no message of ours would arrive.
  !matchMedia('(scripting: none)').matches &&
  document.readyState === 'complete' &&
  !awaitedTask({ maxRequest: Number.POSITIVE_INFINITY, timeout: Number.POSITIVE_INFINITY }) &&
  !LAST_EVENTS.some((type) => Reflect.get(window, `on${type}`) || Reflect.get(document, `on${type}`));

const pairsOf = (area: Storage): Pairs =>
  Array.from({ length: area.length }, (_, at) => area.key(at) as string).map((key) => [key, area.getItem(key) ?? '']);

function readStorage(): Left['storage'] {
  try {
    return { local: pairsOf(window.localStorage), session: pairsOf(window.sessionStorage) };
  } catch {
    // A sandboxed document has no storage.
    return undefined;
  }
}

const { setItem } = Storage.prototype;

function clear(hasStorage: boolean): void {
  if (hasStorage) {
    window.sessionStorage.clear();
    // A frame's leaving handlers have yet to run.
    Storage.prototype.setItem = () => {};
  }
  if (window !== window.top) return;
  window.name = '';
  // This also ends the wait of a refresh.
  stop();
}

export async function leave({ mode, hasServiceWorker }: Leaving): Promise<Left> {
  if (mode !== 'stay') stopClock();
  const clears = mode === 'clear' || (mode === 'auto' && isQuiet() && (await runMessages()) && isQuiet());
  const storage = readStorage();
  if (clears) clear(storage !== undefined);
  if (hasServiceWorker && storage) {
    const registrations = (await navigator.serviceWorker?.getRegistrations()) ?? [];
    await Promise.all(registrations.map((registration) => registration.unregister()));
  }
  return {
    origin: location.origin,
    storage,
    memory: bytesHeld(),
    isAhead: ahead() > MAX_AHEAD * 0.75,
    cleared: clears,
  };
}

/** A value of `null` removes its key. */
export function writeStorage({
  area,
  changes,
}: {
  area: 'local' | 'session';
  changes: [string, string | null][];
}): void {
  const storage = window[`${area}Storage`];
  for (const [key, value] of changes) {
    if (value === null) storage.removeItem(key);
    else setItem.call(storage, key, value);
  }
}
