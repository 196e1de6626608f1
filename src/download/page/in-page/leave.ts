// `leave` is also sent to pages as its source text, so it can use nothing from outside itself.

export interface Left {
  origin: string;
  /** The origin's local storage: its entries, as JSON. Absent where a document has no storage. */
  storage?: string;
  /** Bytes that the tab's scripts hold. */
  memory: number;
}

/**
 * Reads what the session keeps. Unless it is to `stay`, it then leaves the document unable to act, with nothing of its
 * own left in the tab.
 */
export function leave({ main, stay }: { main: boolean; stay?: boolean }): Left {
  const nothing = (): void => {};
  const left: Left = {
    origin: location.origin,
    memory: (performance as { memory?: { usedJSHeapSize: number } }).memory?.usedJSHeapSize ?? 0,
  };
  try {
    const keys = Array.from({ length: localStorage.length }, (_, at) => localStorage.key(at) as string);
    left.storage = JSON.stringify(keys.map((key) => [key, localStorage.getItem(key)]));
  } catch {
    // A sandboxed document has no storage.
  }
  if (stay) return left;
  // Handlers of promises, sockets and workers may still run, so what they could do harm with goes too.
  (window as { navigation?: EventTarget }).navigation?.addEventListener('navigate', (event) => {
    if (!(event as Event & { destination: { sameDocument: boolean } }).destination.sameDocument) event.preventDefault();
  });
  if (main) {
    if (!(Reflect.get(window, Symbol.for('render-crawl.agent')) as { mute(): boolean } | undefined)?.mute()) {
      // This drops every listener, `beforeunload` and `pagehide` among them, and the frames.
      document.open();
      document.close();
    }
    window.stop();
  }
  for (let id = window.setTimeout(nothing); id > 0; id--) window.clearTimeout(id);
  for (let id = requestAnimationFrame(nothing); id > 0; id--) cancelAnimationFrame(id);
  const never = (): Promise<never> => new Promise(nothing);
  Object.assign(window, {
    setTimeout: nothing,
    setInterval: nothing,
    requestAnimationFrame: nothing,
    open: nothing,
    fetch: never,
  });
  try {
    sessionStorage.clear();
    Storage.prototype.setItem = nothing;
    for (const name of ['sessionStorage', 'localStorage']) Object.defineProperty(window, name, { value: {} });
  } catch {
    // A sandboxed document has no storage.
  }
  if (main) {
    window.name = '';
    Object.defineProperty(window, 'name', { value: '' });
  }
  return left;
}
