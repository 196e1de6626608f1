// The start of a document's life, and the first signs of its end.
import { hook, realNow, wake } from '../natives.js';
import { state } from './pending.js';

/** The longest refresh that counts as a redirect. */
const SLOW_REFRESH = 5000;

const timing = (): PerformanceNavigationTiming | undefined =>
  performance.getEntriesByType('navigation')[0] as PerformanceNavigationTiming | undefined;

/** Whether a refresh, by header or by tag, is about to take the page elsewhere. */
function isRedirecting(header?: string): boolean {
  const content = header ?? document.querySelector('meta[http-equiv=refresh i]')?.getAttribute('content') ?? '';
  const [, seconds, target] = /^\s*([\d.]+)\s*[;,\s]\s*(?:url\s*=\s*)?['"]?([^'"]+)/i.exec(content) ?? [];
  if (!target || Number(seconds) * 1000 > SLOW_REFRESH) return false;
  const url = Object.assign(document.createElement('a'), { href: target }).href;
  if (!url.startsWith('http') || url === location.href) return false;
  return realNow() < (timing()?.loadEventEnd || realNow()) + Number(seconds) * 1000 + 1000;
}

/** Why the document cannot be read at all yet. `refresh` is its `Refresh` header. */
export function unreadable(refresh?: string): string | undefined {
  if (document.readyState === 'loading') return 'the document';
  return isRedirecting(refresh) ? 'a refresh' : undefined;
}

/** What is left of its loading. A file that never ends holds `load` back for good, so that is given `maxRequest`. */
export function stillLoading(maxRequest: number): string | undefined {
  if (document.readyState !== 'interactive') return undefined;
  const parsedAt = timing()?.domContentLoadedEventEnd;
  if (parsedAt === 0) return 'its scripts';
  return parsedAt && realNow() - parsedAt < maxRequest ? 'the load event' : undefined;
}

function leave(where: 'here' | 'window'): void {
  if (state.leaving !== 'here') state.leaving = where;
  wake();
}

/** Notes each step of loading, and the start of a navigation. */
export function watchLoading(): void {
  document.addEventListener('readystatechange', wake);
  // What opens in another window may turn out to be a download.
  let clicked = false;
  const noteClick = (): void => {
    clicked = true;
  };
  addEventListener('click', noteClick, { capture: true, passive: true });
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
