// In-app navigation: takes a running app to another route, and tells when that has replaced the last one.
import { allRoots, query } from './dom.js';
import { state } from './settle/pending.js';

export interface Route {
  url: string;
  /** Selectors whose matches belong to the route, and so have to change with it. */
  marks: string[];
}

/** For each part of the page that has yet to change, a test of whether it has. */
let awaited: (() => boolean)[] = [];

/** Whether some of the last route's content is still on show. */
export function isArriving(): boolean {
  awaited = awaited.filter((hasChanged) => !hasChanged());
  if (awaited.length === 0) observer.disconnect();
  return awaited.length > 0;
}

// The tests run at each change, since content that goes and comes back the same has changed too.
const observer = new MutationObserver(isArriving);

const pageText = (): string =>
  allRoots()
    .map((root) => (root === document ? document.body : root)?.textContent)
    .join();

const htmlOf = (selector: string) => (): string | undefined =>
  query(selector)
    ?.map(({ outerHTML }) => outerHTML)
    .join();

/** Changes the URL and tells nobody. */
export function setUrl(url: string): void {
  History.prototype.replaceState.call(history, null, '', url);
}

/** Takes the app to another route, as the browser's back and forward buttons do. */
export function goTo({ url, marks }: Route): void {
  awaited = (marks.length > 0 ? marks.map(htmlOf) : [pageText]).map((read) => {
    const before = read();
    return () => before === undefined || read() !== before;
  });
  observer.observe(document, { childList: true, subtree: true, attributes: true, characterData: true });
  state.leaving = undefined;
  const [from, to] = [new URL(location.href), new URL(url)];
  // The browser fires both events by itself when only the hash changes.
  if (to.hash && from.pathname + from.search === to.pathname + to.search) {
    location.replace(url);
    return;
  }
  setUrl(url);
  dispatchEvent(new PopStateEvent('popstate', { state: null }));
  if (from.hash !== to.hash) dispatchEvent(new HashChangeEvent('hashchange', { oldURL: from.href, newURL: url }));
}
