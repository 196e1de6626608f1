import { nap, now, wake } from './clock.js';
import { allRoots, query } from './dom.js';
import { forgetHunches } from './hunches.js';
import { type Limits, settled } from './settle.js';
import { drawIfStuck } from './undrawn.js';
import { restart, state } from './work.js';

/** How long an app that has no work that we can see is given to replace the last route. */
const PATIENCE = 2500;
const POLL = 50;
const SCROLL = ['scrollX', 'scrollY', 'pageXOffset', 'pageYOffset'];

export interface Route {
  url: string;
  /** Selectors whose matches belong to the route, and so have to change with it. */
  marks: string[];
}

/** For each part of the page that has yet to change, a test of whether it has. */
let awaited: (() => boolean)[] | undefined;

function watchText(read: () => string | undefined): () => boolean {
  const before = read();
  let changed = before === undefined;
  return () => {
    changed ||= read() !== before;
    return changed;
  };
}

/** A router notes where the last route was scrolled to, which would lay out all of it. Nobody goes back there. */
function atTheTop(work: () => void): void {
  const saved = SCROLL.map((name) => [name, Object.getOwnPropertyDescriptor(window, name)] as const);
  for (const [name, own] of saved) if (own?.get) Reflect.defineProperty(window, name, { get: () => 0 });
  work();
  for (const [name, own] of saved) if (own?.get) Reflect.defineProperty(window, name, own);
}

/** Takes the app to another route, as the browser's back and forward buttons do. */
export function goTo({ url, marks }: Route): void {
  const pageText = (): string =>
    allRoots()
      .map((root) => (root === document ? document.body : root)?.textContent)
      .join();
  const htmlOf = (selector: string) => (): string | undefined =>
    query(selector)
      ?.map(({ outerHTML }) => outerHTML)
      .join();
  awaited = (marks.length > 0 ? marks.map(htmlOf) : [pageText]).map(watchText);
  restart();
  forgetHunches();
  performance.clearResourceTimings();
  const [from, to] = [new URL(location.href), new URL(url)];
  // The browser fires both events by itself when only the hash changes.
  if (to.hash && from.pathname + from.search === to.pathname + to.search) {
    location.replace(url);
    return;
  }
  History.prototype.replaceState.call(history, null, '', url);
  atTheTop(() => dispatchEvent(new PopStateEvent('popstate', { state: null })));
  if (from.hash !== to.hash) dispatchEvent(new HashChangeEvent('hashchange', { oldURL: from.href, newURL: url }));
}

/** After `goTo`, waits until the last route's content has gone. Resolves to whether some of it is still there. */
export async function arrive(limits: Limits): Promise<boolean> {
  const tests = awaited;
  if (!tests) return false;
  awaited = undefined;
  // Each is run at each change, since one that goes and comes back the same has changed too.
  const changed = (): boolean => tests.filter((test) => !test()).length === 0;
  const observer = new MutationObserver(() => changed() && wake());
  observer.observe(document, { childList: true, subtree: true, attributes: true, characterData: true });
  let deadline = Number.POSITIVE_INFINITY;
  void settled(limits, changed).then(() => {
    deadline = now() + PATIENCE;
  });
  const started = now();
  while (!changed() && !state.leaving && now() < deadline) {
    if (now() - started > POLL) drawIfStuck();
    await nap(POLL);
  }
  observer.disconnect();
  return !changed();
}
